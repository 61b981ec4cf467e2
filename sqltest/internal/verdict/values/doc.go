// Package values says when two values are equal. A value compares as its type does in
// the database, whichever way the source spells it.
package values
