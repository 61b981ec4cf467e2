// Package expression evaluates the expression of an assert. The language is expr's,
// with exact numbers, and with values that compare as their types do.
package expression
