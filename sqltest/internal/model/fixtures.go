package model

import (
	"io/fs"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Fixtures is all of a file's @fixtures.
type Fixtures struct {
	Pos   source.Pos
	Paths []Path
	// Files are what the paths name, once the plan is loaded.
	Files []*Fixture
}

// A Fixture is one file of seed rows.
type Fixture struct {
	Path string
	// Hash is that of the content.
	Hash string
	// Source is the text of SQL and YAML. CSV may be too large to hold, and is read from FS as it loads.
	Source *source.File
	FS     fs.FS
}
