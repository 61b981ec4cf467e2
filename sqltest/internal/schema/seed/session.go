package seed

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A session is the connection that fixtures are loaded through.
type session struct {
	query    catalog.Querier
	language engine.Dialect
}

func (s session) exec(statements ...string) error {
	for _, sql := range statements {
		if _, err := s.query(sql); err != nil {
			return err
		}
	}
	return nil
}

func (s session) quote(name string) string { return sqltext.QuoteName(s.language, name) }

func (s session) quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = s.quote(name)
	}
	return strings.Join(quoted, ", ")
}

func (s session) literal(text string) string { return sqltext.QuoteString(s.language, text) }
