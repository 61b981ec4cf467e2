package trial

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutation"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/shape"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// SentVariable names a folder in which each test binary writes a file, with a [Sent] on each line.
const SentVariable = "SQLTEST_SENT_DIR"

// A Sent is a statement that went through a handle of a Go test. One without SQL tells of a database that the test had.
type Sent struct {
	// Dir is the folder of the test's package. Test is empty if the database is TestMain's, and no test was running.
	Dir, Test   string
	Engine, SQL string
	// Callers are the user's own calls that led to it, the innermost first. There are none if they are not known.
	Callers []Caller `json:",omitempty"`
	// Needless, if set, has the keys of the statement's mutants that cannot matter. The line then tells nothing else.
	Needless []string `json:",omitempty"`
	// Bypassed says that the database gave out a URL whose statements cannot be seen.
	Bypassed bool `json:",omitempty"`
}

// A Caller is a line of Go.
type Caller struct {
	File string
	Line int
}

// A Shape tells which statements are the same one, sent with other values.
type Shape = shape.Shape

// ShapeOf returns false for SQL that coverage and mutants do not concern.
func ShapeOf(engineName, sql string) (Shape, bool) { return shape.Of(model.Dialects[engineName], sql) }

// SentAttribute is the key of the attributes with which a Go test tells "go test -json" what it has sent.
// They hold no SQL. The value is an engine's name, followed by the Word of each [Shape].
const SentAttribute = "sent"

// StatementMutants returns the mutants of a statement that a program has sent. Lines count from its start.
func StatementMutants(sql, engineName string) ([]plan.Mutant, error) {
	return mutation.OfStatement(sql, model.Dialects[engineName])
}

// Accept accepts the mutants of the class that a Go comment names with "sqltest:accept", if it does.
func Accept(comment string, mutants []plan.Mutant) error { return mutation.Accept(comment, mutants) }
