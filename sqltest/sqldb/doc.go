// Package sqldb runs test files on any database/sql driver.
//
// Call [Register] from an init function in a test file of the package, and name
// the engine in "@database :NAME:" or "sqltestgen -engine NAME". Each case gets a
// new database: a file in a temporary folder, or, with [Config.Create], one on a server.
//
// Without a [Config.Dialect], placeholders are "?" and read-only files are refused.
// With the dialect of PostgreSQL or MySQL, values compare as on the engines of those names, but a
// timestamptz prints in UTC, and citext and arrays of your own types need a driver that tells their OIDs,
// as pgx does. Otherwise, a driver that parses dates has lost the stored text, and they print in UTC.
//
// An error counts as an SQL error only if the connection answers a ping after it, so a
// lost connection never meets "expect error". The message is the error's Message field
// if it has one, and otherwise its whole text.
//
// Setups are replayed for each case. Migrations run once per test binary on files, and
// once per case on a server, where the databases of a killed run are not swept.
package sqldb
