package dialect

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// standard is the dialect of a database that we do not know. The others embed it for its defaults.
type standard struct{ facts *Facts }

var standardFacts = Facts{Syntax: engine.StandardSQL, Decimals: true, Begin: "BEGIN", Explain: "EXPLAIN "}

func (d standard) Facts() *Facts { return d.facts }

func (d standard) Split(script string, _ bool) []sqltext.Statement {
	return slices.Collect(sqltext.Statements(d.facts.Syntax, script))
}

func (standard) Guard(c engine.Conn) confine.Guard { return confine.None(c) }

func (standard) Prepare(_ context.Context, s Session, _ engine.Query) error {
	return fmt.Errorf("@prepare does not know the SQL of %s", s.Engine)
}

func (standard) Observe(ctx context.Context, c engine.Conn, q engine.Query, _ Wanted, out engine.Rows) error {
	return c.Run(ctx, q, out)
}
