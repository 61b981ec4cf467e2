// Package format tests "sqltest fmt" as a process.
package format
