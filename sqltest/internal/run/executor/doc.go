// Package executor runs the cases of a plan on their engines. It knows neither the
// format that a case came from nor package testing: a case gives an [Outcome].
package executor
