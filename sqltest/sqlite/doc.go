// Package sqlite is the default engine: SQLite, embedded, with no cgo.
// Generated tests import it for its effect, which is to register "sqlite".
//
// A case whose SQL cannot tell the difference runs on a connection that is
// used again, over a copy-on-write image of its setups. Any other case gets a
// new connection to a new database, and its setups are replayed.
package sqlite
