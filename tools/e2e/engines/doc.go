// Package engines tests, from a user's module, the Neo4j, Turso and sqldb
// engines, and that a user links only the engines that the sources name.
package engines
