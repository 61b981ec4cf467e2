package roles

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// Reset is the statement that undoes [Set].
const Reset = "RESET ROLE"

// Set returns the statement that makes a PostgreSQL connection act as a role.
func Set(name string) string { return "SET ROLE " + sqltext.QuoteName(engine.PostgreSQL, name) }

// WithRemedy adds what to do to the failure of [Set], if that is known.
func WithRemedy(err error) error {
	switch {
	case strings.Contains(err.Error(), "does not exist"):
		return fmt.Errorf("%w; create it in a migration", err)
	case strings.Contains(err.Error(), "permission denied"):
		return fmt.Errorf("%w; grant it to the user of SQLTEST_POSTGRES_URL", err)
	}
	return err
}

// BypassedPolicies returns a sentence for each table that steps name, and whose policies do not hold for c's user.
func BypassedPolicies(ctx context.Context, c engine.Conn, steps []*model.Step) (sentences []string) {
	schema, err := catalog.Read(catalog.On(ctx, c), engine.PostgreSQL, catalog.Access)
	if err != nil {
		return nil // they are only a hint, without which the verdict stands
	}
	for _, t := range schema.Tables {
		if t.Bypass != "" && slices.ContainsFunc(steps, func(s *model.Step) bool { return namesTable(s.SQL, t.Name) }) {
			sentences = append(sentences, fmt.Sprintf("the policies of %s were bypassed: %s", t.Name, t.Bypass))
		}
	}
	return sentences
}

func namesTable(sql, table string) bool {
	for t := range sqltext.Tokens(engine.PostgreSQL, sql) {
		if t.Is(table) || t.Text == sqltext.QuoteName(engine.PostgreSQL, table) {
			return true
		}
	}
	return false
}
