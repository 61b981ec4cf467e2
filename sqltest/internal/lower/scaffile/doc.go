// Package scaffile lowers the syntax tree of a .scaf file to a plan, with its
// imports, query files and configuration.
package scaffile
