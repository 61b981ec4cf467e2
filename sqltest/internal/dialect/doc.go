// Package dialect holds what differs between the query languages, a file for
// each, behind the one interface [Dialect]. The executor and the migrations ask
// [Of] for it, and never name a dialect themselves.
//
// To add something that differs:
//
//   - A yes or no, or a piece of SQL, is a field of [Facts], set in each file that has it.
//   - Something that takes steps is a method of [Dialect]. Give it a default in
//     standard.go, which may be an error that says it is not supported, and
//     override that in the files that can do it.
//
// Three jobs are large enough to keep their own file for each dialect: how SQL is
// spelt (sqltext), reading a schema (catalog), and loading fixtures (seed).
package dialect
