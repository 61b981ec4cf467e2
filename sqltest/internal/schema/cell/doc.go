// Package cell writes a value so that its column stores that value and no other.
//
// Databases accept much that they then change: MySQL stores the text "5" in a BIT column as 53, and 19.99 in an
// INT as 20; SQLite keeps 2024/03/15 as a text that is no date to it. Such a value is spelled anew here, or refused.
// Rounding to a precision that the column declares is left to the database.
package cell
