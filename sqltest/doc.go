// Package sqltest is the runtime that generated tests call.
//
// Tests are written as .sqltest or .scaf files, and a package turns them into Go with
//
//	//go:generate go tool sqltestgen
//
// Only [Setup] and [DB] are for hand-written code. The rest is called by the
// generated files, whose t.Run calls mirror the source, with go test as the only
// scheduler and the only reporter.
package sqltest
