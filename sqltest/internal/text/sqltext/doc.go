// Package sqltext reads just enough of each query language to tell code from
// strings and comments: it splits scripts and finds parameters.
package sqltext
