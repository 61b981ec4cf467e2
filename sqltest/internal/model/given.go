package model

import "github.com/go-sqltest/sqltest/sqltest/internal/text/source"

// A Given asks for rows of one table. What they leave out is made up.
type Given struct {
	// Table is the table's name, after that of its schema if it has one.
	Table []string
	Rows  []GivenRow
	// Keep is the name under which the first row is kept, if it is.
	Keep string
}

// A GivenRow holds the values of the columns that it names.
type GivenRow struct {
	Pos     source.Pos
	Columns []Arg
}
