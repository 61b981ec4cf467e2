// Package suite generates the tests of packages, and hands them to the go command. It is
// what the commands that run tests share: it knows no flags of theirs, and shows no results.
package suite
