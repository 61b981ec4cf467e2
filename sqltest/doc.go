// Package sqltest gives each test a database of its own, and runs the tests that
// sqltestgen generates.
//
// Tests are written as .sqltest or .scaf files, and a package turns them into Go with
//
//	//go:generate go tool sqltestgen
//
// # Hand-written tests
//
// A [Config] names an engine, migrations and fixtures. [New] turns it into a
// [Database], which has a *sql.DB and an address for the application's own driver.
// [DB] and [URL] are its short forms, and [NewDatabase] is for TestMain. Package postgres has a pgx pool.
// [Setup] and [SetupURL] register Go code that sources and Configs can name.
//
// SQLite needs nothing installed. For another engine, import its package, such as
// [github.com/go-sqltest/sqltest/sqltest/postgres].
//
// # Generated code
//
// [Open], [Source], [Group] and [Bench] are only for the generated files, whose
// t.Run calls mirror the source, with go test as the only scheduler and reporter.
package sqltest
