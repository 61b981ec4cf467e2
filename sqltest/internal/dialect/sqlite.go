package dialect

import (
	"context"
	"regexp"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type sqlite struct{ standard }

var sqliteFacts = Facts{
	Syntax:         engine.SQLite,
	IntegrityCheck: "PRAGMA integrity_check",

	Begin:             "BEGIN",
	RollsBackSchema:   true,
	RollsBackCounters: true,

	Explain:        "EXPLAIN QUERY PLAN ",
	ExplainProgram: "EXPLAIN ",

	ToolNames:     []string{"sqlite3"},
	RunsAlone:     regexp.MustCompile(`(?i)^(BEGIN|VACUUM)\b`),
	DefaultSchema: "SELECT 'main'",
}

func (sqlite) Prepare(ctx context.Context, s Session, q engine.Query) error {
	if s.Engine == model.Reference {
		// SQLite would take a quoted name that is no column any more for a string.
		if err := run(ctx, s.Conn, ".dbconfig dqs_dml off"); err != nil {
			return err
		}
		defer run(ctx, s.Conn, ".dbconfig dqs_dml on") //nolint:errcheck // It fails only with the case's time limit.
	}
	if sqltext.First(engine.SQLite, q.SQL).Is("explain") {
		return s.try(ctx, q.SQL, q.Args...)
	}
	return s.try(ctx, "EXPLAIN "+q.SQL, q.Args...)
}

func (sqlite) Observe(ctx context.Context, c engine.Conn, q engine.Query, want Wanted, out engine.Rows) (err error) {
	if err := c.Run(ctx, q, out); err != nil || !want.Affected {
		return err
	}
	q.Report.Affected, q.Report.Counted = 0, true
	// After any other statement, changes() still speaks of an earlier one.
	if sqltext.VerbOf(engine.SQLite, q.SQL).Is(sqltext.Writes) {
		q.Report.Affected, err = askNumber(ctx, c, "SELECT changes()")
	}
	return err
}
