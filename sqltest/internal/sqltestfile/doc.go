// Package sqltestfile parses the .sqltest format into a plan. Every byte of a
// file is either consumed or reported.
package sqltestfile
