package plan

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/scaffile"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// These resolve one name as [Load] does, for a source that does not load as a whole.

// FindImport returns the file that an import of path means. Both are relative to dir.
func FindImport(dir, path string) (string, error) { return scaffile.FindImport(dir, path) }

// QueryFiles returns the files that a query "from" path is looked for in. All are relative to dir.
func QueryFiles(dir, path string) []string { return scaffile.QueryFiles(dir, path) }

// Parameters returns the names by which a test gives a query its parameters, without the "$",
// in the order in which they first stand. A positional one has the name that sqlc infers, or else its number.
func Parameters(sql string, opts Options) []string {
	var names []string
	for _, p := range sqltext.Parameters(model.Dialects[opts.Engine], sql) {
		names = append(names, p.Spelling())
	}
	return names
}
