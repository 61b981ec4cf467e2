package dialect

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type postgres struct{ standard }

var postgresFacts = Facts{
	Syntax:   engine.PostgreSQL,
	Decimals: true,
	Roles:    true,

	Begin:           "BEGIN",
	ErrorsAbort:     true,
	CheckDeferred:   "SAVEPOINT sqltest_check; SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO sqltest_check; RELEASE sqltest_check",
	RollsBackSchema: true,

	Explain: "EXPLAIN (COSTS OFF) ",

	ToolNames:       []string{"postgres"},
	Schemas:         true,
	ResetSettings:   "RESET ALL",
	ResetSearchPath: "RESET search_path",
	ResetRole:       "RESET ROLE",
	EnterDefaults:   "BEGIN; SET LOCAL search_path TO DEFAULT; SET LOCAL ROLE NONE; ",
	LeaveDefaults:   "; COMMIT",

	RunsAlone: regexp.MustCompile(`(?is)^((CREATE|DROP)\s+(UNIQUE\s+)?INDEX\s+CONCURRENTLY|REINDEX\b.*\b(CONCURRENTLY|SCHEMA|DATABASE|SYSTEM)|` +
		`ALTER\s+TABLE\b.*\bDETACH\s+PARTITION\b.*\bCONCURRENTLY|VACUUM|DISCARD\s+ALL)\b|^DO\b.*(;|\bBEGIN|\bTHEN|\bLOOP)\s*(COMMIT|ROLLBACK)\s*;`),
	QueryIsTransaction: true,
	DefaultSchema:      "SELECT 'public'::text",
	DatabaseName:       "SELECT pg_catalog.current_database()::text",
	UserName:           "SELECT session_user::text",
}

func (postgres) Guard(c engine.Conn) confine.Guard { return confine.PostgreSQL(c) }

func (d postgres) Prepare(ctx context.Context, s Session, q engine.Query) error {
	c := sqltext.Read(engine.PostgreSQL, q.SQL)
	if c.Verb().Is(sqltext.Reads | sqltext.Writes) {
		return d.plan(ctx, s, q)
	}
	// PREPARE takes no other kind of statement.
	parser, ok := s.Conn.(engine.Parser)
	if !ok {
		return fmt.Errorf("%s cannot check this kind of statement without running it", s.Engine)
	}
	if err := d.shielded(ctx, s, func() error { return parser.Parse(ctx, q.SQL) }); err != nil {
		return err
	}
	// The server looks these up only when the statement runs.
	for _, table := range lockedTables(c) {
		if err := d.try(ctx, s, "SELECT $1::text::regclass", engine.Arg{Value: govalue.Text(table)}); err != nil {
			return err
		}
	}
	return nil
}

// plan also has the statement planned: only then does the server look
// for the index of an ON CONFLICT, and at the role's privileges.
func (d postgres) plan(ctx context.Context, s Session, q engine.Query) error {
	if err := d.try(ctx, s, "PREPARE "+preparedName+" AS "+q.SQL); err != nil {
		return err
	}
	explain := "EXPLAIN EXECUTE " + preparedName
	if len(q.Args) > 0 {
		explain += " (NULL" + strings.Repeat(", NULL", len(q.Args)-1) + ")"
	}
	err := d.try(ctx, s, explain)
	if rejection.Is(err) && !isAboutTheStatement(codeOf(err)) {
		// A domain or a function has refused one of our NULLs.
		err = nil
	}
	if freeErr := run(ctx, s.Conn, "DEALLOCATE "+preparedName); err == nil {
		return freeErr
	}
	return err
}

func isAboutTheStatement(sqlState string) bool {
	const syntaxOrAccess, notSupported = "42", "0A"
	return strings.HasPrefix(sqlState, syntaxOrAccess) || strings.HasPrefix(sqlState, notSupported)
}

func (d postgres) try(ctx context.Context, s Session, sql string, args ...engine.Arg) error {
	return d.shielded(ctx, s, func() error { return s.try(ctx, sql, args...) })
}

// shielded calls try within a savepoint, where its failure would abort a transaction.
func (postgres) shielded(ctx context.Context, s Session, try func() error) error {
	if !s.InTransaction {
		return try()
	}
	const savepoint = "SAVEPOINT " + preparedName
	if err := run(ctx, s.Conn, savepoint); err != nil {
		return err
	}
	err := try()
	if undoErr := run(ctx, s.Conn, "ROLLBACK TO "+savepoint+"; RELEASE "+savepoint); err == nil {
		return undoErr
	}
	return err
}

// lockedTables returns the tables of a TRUNCATE, a LOCK or a REFRESH that the server has parsed, as written.
func lockedTables(c sqltext.Cursor) (tables []string) {
	if !c.Is(0, "truncate", "lock", "refresh") {
		return nil
	}
	for i := 1; i < c.Len(); i = c.Find(i, ",") + 1 {
		i = c.Skip(i, "table", "only", "materialized", "view", "concurrently", "(")
		name := c.At(i).Text
		for ; c.Is(i+1, "."); i += 2 {
			name += "." + c.At(i+2).Text
		}
		tables = append(tables, name)
	}
	return tables
}
