// Package verify judges one migration, on a database that is its own to change.
//
//   - [Down] runs the down migration, compares the schemas, and applies the migration again.
//   - [Rows] applies it to tables that hold made-up rows.
//   - [Locks] applies it statement by statement, and asks the server what each did to the tables.
//   - [Compatible] compares the schemas before and after it.
//
// A check returns an error if it could reach no verdict. What differs between the
// dialects is in a file for each, behind the interface dialectRules.
package verify
