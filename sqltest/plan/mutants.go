package plan

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutation"
)

type (
	// A Mutant is a query with one change, of the kind that a mistake makes.
	Mutant = mutation.Mutant
	// An Edit is a part of that change.
	Edit = mutation.Edit
)

// CanMutate reports whether mutants may run on an engine. They need SQL, and a
// database that sqltest made, which an engine that a package registers does not promise.
func CanMutate(engineName string) bool {
	dialect, ours := model.Dialects[engineName]
	return ours && dialect != engine.Cypher
}

// Mutants returns those of a query that is written for an engine. Any error is [Diagnostics].
func Mutants(q *Query, engineName string) ([]Mutant, error) {
	return mutation.Of(q, model.Dialects[engineName])
}
