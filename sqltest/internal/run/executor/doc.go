// Package executor runs the cases of a plan on their engines. It knows neither the
// format that a case came from nor package testing: a case gives an [Outcome].
//
// A [File] has a target for each of its databases, and starts a run for each case.
// The run opens a database, sends the setups and the steps, and closes it. It leaves
// results to its judge, an isolation mode's BEGIN to a transaction, and cases with
// several connections to a stage. Where cases share a database, a session holds it.
package executor
