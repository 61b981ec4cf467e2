package verify

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

const (
	// maxAttempts bounds the search, since a table that many others refer to holds hundreds of rows.
	maxAttempts = 200
	// shownRows is how many rows stand in for a culprit that was not found.
	shownRows = 5
)

// A search looks for the row that a statement has failed on, which few errors name.
// It deletes one row after another, and tries again, until the statement gets through.
type search struct {
	db    Database
	rules dialectRules
	// again is the statement, after those that its failure has rolled back.
	again []migrations.Statement
	// failed is the first failure.
	failed *base.Error
	// attempts counts the tries, and lost says that the statement has come to fail for another reason.
	attempts int
	lost     bool
}

// culprit returns the row that one of up has failed on with err, or else some rows that it may be.
func culprit(ctx context.Context, db Database, up []migrations.Statement, err error) ([]compare.Section, error) {
	s := &search{db: db, rules: dialects[db.Dialect]}
	s.failed, _ = errors.AsType[*base.Error](err)
	s.again = rolledBack(db, up, s.failed)
	if err := s.rollBack(ctx); err != nil {
		return nil, err
	}
	// Statements that were committed may have changed the tables.
	c, err := catalog.Read(catalog.On(ctx, db.Conn), db.Dialect, catalog.Indexes)
	if err != nil {
		return nil, err
	}

	var fallback []compare.Section
	for _, t := range s.suspects(c.Tables) {
		taken, found, err := s.within(ctx, t)
		switch {
		case err != nil:
			return nil, err
		case found:
			return []compare.Section{{Title: "the row of " + nameOf(t.Object) + " that broke it", Lines: taken[len(taken)-1:]}}, nil
		case fallback == nil && taken != nil:
			fallback = []compare.Section{{Title: "some of the rows of " + nameOf(t.Object), Lines: taken[:min(len(taken), shownRows)]}}
		}
	}
	return fallback, nil
}

// rolledBack returns the statements from the start of the failed one's transaction through that one.
func rolledBack(db Database, up []migrations.Statement, failed *base.Error) []migrations.Statement {
	start := -1
	for i, s := range up {
		verb := sqltext.VerbOf(db.Dialect, s.SQL)
		if verb.Is(sqltext.Begins) && dialect.Of(db.Dialect).Facts().RollsBackSchema {
			start = i
		}
		if isAt(s, failed) {
			if start < 0 {
				start = i
			}
			return up[start : i+1]
		}
		if verb.Is(sqltext.Ends) {
			start = -1
		}
	}
	return nil
}

func isAt(s migrations.Statement, failed *base.Error) bool {
	return s.Pos == failed.Step.Pos && s.Shown == failed.Step.SQL
}

func (s *search) rollBack(ctx context.Context) error {
	// SQLite refuses this if no transaction is open.
	if err := s.db.exec(ctx, "ROLLBACK"); rejectionOf(err) == nil {
		return err
	}
	return nil
}

// suspects returns the tables that the error names, then those that the statement does, and then those of its transaction.
func (s *search) suspects(tables []*catalog.Table) []*catalog.Table {
	texts := []string{rejectionOf(s.failed).Message}
	for _, statement := range slices.Backward(s.again) {
		texts = append(texts, statement.SQL)
	}
	var suspects []*catalog.Table
	for _, text := range texts {
		for _, t := range tables {
			if t.Kind == catalog.Ordinary && mentions(text, t.Name) && !slices.Contains(suspects, t) {
				suspects = append(suspects, t)
			}
		}
	}
	return suspects
}

// within takes rows out of one table. If the statement then gets through, the last of them is the culprit.
func (s *search) within(ctx context.Context, t *catalog.Table) (taken []string, found bool, err error) {
	for !s.lost || len(taken) < shownRows {
		var row result
		err := s.rules.takeRow(ctx, s.db, t, &row)
		if err != nil && rejectionOf(err) == nil {
			return nil, false, err
		}
		if err != nil || len(row.rows) == 0 {
			break
		}
		taken = append(taken, showRow(row))
		if found, err := s.getsThrough(ctx); found || err != nil {
			return taken, found, err
		}
	}
	return taken, false, nil
}

func (s *search) getsThrough(ctx context.Context) (bool, error) {
	s.attempts++
	if s.lost = s.lost || s.attempts > maxAttempts; s.lost {
		return false, nil
	}
	err := s.db.Run(ctx, s.again...)
	failed, hasPlace := errors.AsType[*base.Error](err)
	if !hasPlace || rejectionOf(err) == nil {
		return err == nil, err
	}
	s.lost = failed.Step.Pos != s.failed.Step.Pos || codeOf(err) != codeOf(s.failed)
	return false, s.rollBack(ctx)
}

// showRow spells the first row as given would take it.
func showRow(r result) string {
	var cells []string
	for i, v := range r.rows[0] {
		cells = append(cells, r.columns[i]+": "+values.Show(v))
	}
	return "{" + strings.Join(cells, ", ") + "}"
}
