// Package cover tests "sqltest cover" as a process, with real runs of go test.
package cover
