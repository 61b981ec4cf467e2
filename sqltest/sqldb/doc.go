// Package sqldb runs test files on any database/sql driver.
//
// Call [Register] from an init function in a test file of the package, and name
// the engine in "@database :NAME:" or "sqltestgen -engine NAME". Each case gets a
// new database: a file in a temporary folder, or, with [Config.Create], one on a server.
package sqldb
