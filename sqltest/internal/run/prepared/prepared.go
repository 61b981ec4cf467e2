package prepared

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// Check returns an [*engine.Error] if the database refuses a statement of script.
func Check(ctx context.Context, d dialect.Dialect, s dialect.Session, script string) error {
	syntax := d.Facts().Syntax
	var nulls []engine.Arg
	for _, p := range sqltext.Parameters(syntax, script) {
		if !p.Optional {
			nulls = append(nulls, engine.Arg{Name: p.Name})
		}
	}
	bound, err := sqltext.Bind(syntax, script, nulls)
	if err != nil {
		return err
	}
	for _, q := range bound {
		// A script with no parameter comes back whole.
		for _, statement := range d.Split(q.SQL, false) {
			if err := d.Prepare(ctx, s, engine.Query{SQL: statement.SQL, Args: q.Args}); err != nil {
				return err
			}
		}
	}
	return nil
}
