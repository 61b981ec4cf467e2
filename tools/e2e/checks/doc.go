// Package checks holds the checks of migrations against other projects' migrations, and against PostgreSQL's own programs.
package checks
