// Package catalog reads the schema of a SQLite, PostgreSQL or MySQL database into one model.
//
// [Read] takes a query or two for each part that it is asked for, however many tables there
// are, and changes nothing, not even a setting. Expressions are SQL, as the database prints them.
// Lists are in the order of their names, and columns in that of their table, so two databases
// with one schema give equal catalogs.
package catalog
