// Package scaffile parses the .scaf format, with its imports, query files and
// configuration, into a plan. Every byte of a file is either consumed or reported.
package scaffile
