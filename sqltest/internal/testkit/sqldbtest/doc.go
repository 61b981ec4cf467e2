// Package sqldbtest sets package sqldb against the engines of the same servers.
package sqldbtest
