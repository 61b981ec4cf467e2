package dialect

import (
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type cypher struct{ standard }

var cypherFacts = Facts{Syntax: engine.Cypher, NamedArguments: true, SplitsAtLines: true}

func (cypher) Split(script string, _ bool) []sqltext.Statement {
	return slices.Collect(sqltext.CypherStatements(script))
}

func (cypher) Prepare(ctx context.Context, s Session, q engine.Query) error {
	return s.try(ctx, "EXPLAIN "+q.SQL, q.Args...)
}
