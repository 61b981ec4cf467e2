package plan

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/scaffile"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Queries returns the queries that are marked "-- name: NAME" in the query file
// at path, which is relative to dir. opts.Engine says whose SQL it is; without
// one, that is guessed. Any error is [Diagnostics].
func Queries(dir, path string, opts Options) ([]*Query, error) {
	return Overlay(nil).Queries(dir, path, opts)
}

// Queries is like [Queries].
func (o Overlay) Queries(dir, path string, opts Options) ([]*Query, error) {
	src, err := source.Overlay(o).Read(dir, path)
	if err != nil {
		return nil, source.AsDiagnostics(path, err)
	}
	var faults source.Diagnostics
	queries := scaffile.ShippedQueries(src, model.Dialects[opts.Engine], &faults)
	return queries, faults.Err()
}
