// Package seed loads fixtures into a migrated database: SQL, YAML in the layout
// of testfixtures, and CSV as spreadsheets save it.
package seed
