package trial

import (
	"fmt"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/shape"
)

// SentVariable names a folder in which each test binary writes a file, with a [Sent] on each line.
const SentVariable = "SQLTEST_SENT_DIR"

// A Sent is a statement that went through a handle of a Go test.
type Sent struct {
	// Dir is the folder of the test's package. Test is empty if the database is TestMain's, and the sender is in no test.
	Dir, Test   string
	Engine, SQL string
	// Callers are the user's own calls that led to it, the innermost first. There are none if they are not known.
	Callers []Caller `json:",omitempty"`
	// Needless, if set, has the keys of the statement's mutants that cannot matter. The line then tells nothing else.
	Needless []string `json:",omitempty"`
}

// A Caller is a line of Go.
type Caller struct {
	File string
	Line int
}

// Files says what some files of the user's are, beyond what their names tell.
type Files struct {
	// Helpers import package testing, and Generated ones are a program's work, such as an ORM's.
	Helpers, Generated map[string]bool
}

// IsTest reports whether a file is a part of the tests.
func (f Files) IsTest(file string) bool {
	return strings.HasSuffix(file, "_test.go") || f.Helpers[file]
}

// Sender returns the innermost call that somebody wrote. Failing that, it is the innermost, or none.
func (f Files) Sender(callers []Caller) Caller {
	for _, c := range callers {
		if !f.Generated[c.File] {
			return c
		}
	}
	if len(callers) == 0 {
		return Caller{}
	}
	return callers[0]
}

// A Shape tells which statements are the same one, sent with other values.
type Shape = shape.Shape

// The kinds of table that a [Shape] can name.
const (
	NoTables     = shape.NoTables
	SystemTables = shape.SystemTables
)

// ShapeOf returns false for SQL that does not start by reading or writing rows.
func ShapeOf(engineName, sql string) (Shape, bool) { return shape.Of(model.Dialects[engineName], sql) }

// SentAttribute is the key of the attributes with which a Go test tells "go test -json" what it has sent.
// They hold no SQL. The value is an engine's name, followed by words that [ShapeWord] wrote.
const SentAttribute = "sent"

// ShapeWord returns a shape as one word.
func ShapeWord(s Shape) string { return fmt.Sprintf("%d:%s:%s:%s", s.Tables, s.Text, s.Form, s.Name) }

// ParseShapeWord reads what [ShapeWord] wrote. Of the result, only the fields are of use.
func ParseShapeWord(word string) (s Shape, ok bool) {
	const withoutName = 3
	n, _ := fmt.Sscan(strings.ReplaceAll(word, ":", " "), &s.Tables, &s.Text, &s.Form, &s.Name)
	return s, n >= withoutName
}
