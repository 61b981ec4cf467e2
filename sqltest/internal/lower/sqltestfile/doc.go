// Package sqltestfile lowers the syntax tree of a .sqltest file to a plan.
package sqltestfile
