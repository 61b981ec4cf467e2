package dialect

import (
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// mysql is MariaDB too. Their roles only add to what a user may do, so running as one would test nothing.
type mysql struct{ standard }

var mysqlFacts = Facts{
	Syntax:    engine.MySQL,
	Accounts:  true,
	Decimals:  true,
	Begin:     "BEGIN",
	Explain:   "EXPLAIN ",
	ToolNames: []string{"mysql", "mariadb"},

	DefaultSchema: "SELECT DATABASE()",
	DatabaseName:  "SELECT DATABASE()",
	UserName:      "SELECT SUBSTRING_INDEX(USER(), '@', 1)",
}

func (mysql) Guard(c engine.Conn) confine.Guard { return confine.MySQL(c) }

// Split mends what only the server can split. The body of a routine may
// be a bare IF or loop, and the tools send it with no DELIMITER around it.
func (mysql) Split(script string, block bool) []sqltext.Statement {
	var joined []sqltext.Statement
	routine := -1
	for s := range sqltext.Statements(engine.MySQL, script) {
		if routine >= 0 && (block || sqltext.First(engine.MySQL, s.SQL).Is("end")) {
			joined = append(joined[:routine], joined[routine].Through(s))
			continue
		}
		if createsRoutine(s) {
			routine = len(joined)
		}
		joined = append(joined, s)
	}
	return joined
}

func createsRoutine(s sqltext.Statement) bool {
	if !sqltext.First(engine.MySQL, s.SQL).Is("create") {
		return false
	}
	c := s.Tokens()
	return c.Find(0, "trigger", "procedure", "function", "event") < c.Find(0, "table", "view", "index")
}

func (mysql) Prepare(ctx context.Context, s Session, q engine.Query) error {
	// As an argument, the text needs no quoting, whose rules depend on the SQL mode.
	err := s.try(ctx, "SET @"+preparedName+" = ?", engine.Arg{Value: govalue.Text(q.SQL)})
	if err != nil {
		return err
	}
	err = s.try(ctx, "PREPARE "+preparedName+" FROM @"+preparedName)
	// The server has parsed such a statement, and can do no more without running it.
	const notPreparable = "1295"
	if codeOf(err) == notPreparable {
		return nil
	}
	if err != nil || !sqltext.VerbOf(engine.MySQL, q.SQL).Is(sqltext.Writes) {
		return err
	}
	// MariaDB looks up some columns only when it plans, as those that INSERT ... SELECT fills and
	// those of a DELETE's ORDER BY. Any other refusal may be of our values.
	const unknownColumn = "1054"
	ones := slices.Repeat([]engine.Arg{{Value: govalue.Int(1)}}, len(q.Args))
	if err := s.try(ctx, "EXPLAIN "+q.SQL, ones...); !rejection.Is(err) || codeOf(err) == unknownColumn {
		return err
	}
	return nil
}

func (mysql) Observe(ctx context.Context, c engine.Conn, q engine.Query, want Wanted, out engine.Rows) error {
	if want == (Wanted{}) {
		return c.Run(ctx, q, out)
	}
	// MariaDB keeps the warnings of earlier statements until one reads a table.
	if want.Notices {
		if err := run(ctx, c, "SELECT 1 FROM information_schema.engines LIMIT 0"); err != nil {
			return err
		}
	}
	returned := rowCounter{Rows: out}
	failure := c.Run(ctx, engine.Query{SQL: q.SQL, Args: q.Args}, &returned)
	if failure != nil && !rejection.Is(failure) {
		return failure
	}
	// SHOW WARNINGS would reset ROW_COUNT(), and on MySQL a SELECT of that would clear the warnings.
	warnings, err := ask(ctx, c, "GET DIAGNOSTICS @sqltest_rows = ROW_COUNT; SHOW WARNINGS")
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		if level, message := warning[0].Text, warning[2].Text; level != "Error" {
			q.Report.Notices = append(q.Report.Notices, message)
		}
	}
	count, err := askNumber(ctx, c, "SELECT CAST(@sqltest_rows AS SIGNED)")
	if err != nil {
		return err
	}
	// With RETURNING, MariaDB gives the rows instead of their number.
	if count <= 0 && sqltext.VerbOf(engine.MySQL, q.SQL).Is(sqltext.Writes) {
		count = returned.count
	}
	q.Report.Affected, q.Report.Counted = max(count, 0), true
	return failure
}

type rowCounter struct {
	engine.Rows
	count int64
}

func (r *rowCounter) Row(values []engine.Value) error {
	r.count++
	return r.Rows.Row(values)
}
