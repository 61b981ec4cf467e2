// Package gotesttest tests what hand-written tests can do with a sqltest.Database, on every engine and handle.
package gotesttest
