package roles

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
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

// bypassedPolicies gives each table whose policies do not hold for the current user, and why.
const bypassedPolicies = `SELECT c.relname, CASE
		WHEN NOT c.relrowsecurity THEN 'row-level security is not enabled on it'
		WHEN r.rolsuper THEN format('%s is a superuser', r.rolname)
		WHEN r.rolbypassrls THEN format('%s has BYPASSRLS', r.rolname)
		ELSE format('%s owns it', r.rolname) END
	FROM pg_catalog.pg_class c, pg_catalog.pg_roles r
	WHERE r.rolname = current_user AND c.oid IN (SELECT polrelid FROM pg_catalog.pg_policy) AND NOT pg_catalog.row_security_active(c.oid)
	ORDER BY 1`

// BypassedPolicies returns a sentence for each table that steps name, and whose policies do not hold for c's user.
func BypassedPolicies(ctx context.Context, c engine.Conn, steps []*model.Step) (sentences []string) {
	var got compare.Result
	// They are only a hint, without which the verdict stands.
	_ = c.Run(ctx, engine.Query{SQL: bypassedPolicies}, &got)
	for _, row := range got.Rows {
		table, why := row.Values[0].Text, row.Values[1].Text
		if slices.ContainsFunc(steps, func(s *model.Step) bool { return namesTable(s.SQL, table) }) {
			sentences = append(sentences, fmt.Sprintf("the policies of %s were bypassed: %s", table, why))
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
