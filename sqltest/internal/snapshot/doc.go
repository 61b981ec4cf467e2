// Package snapshot records a query's plan, and reads and writes the files that keep it.
package snapshot
