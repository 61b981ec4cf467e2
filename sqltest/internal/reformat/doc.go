// Package reformat lays out a valid source in the house style. It changes the
// white space between tokens and the indentation of blocks, and no token.
package reformat
