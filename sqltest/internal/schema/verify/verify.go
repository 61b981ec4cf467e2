package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A Database is one that a check may leave in any state.
type Database struct {
	Dialect engine.Dialect
	// Conn is for SQL of our own.
	Conn engine.Conn
	// Run sends the user's SQL over the same session, and keeps it inside the database. A failure is a [*base.Error].
	Run func(ctx context.Context, statements ...migrations.Statement) error
	// Sets are all the migrations. Their tools' tables of versions are no part of the schema.
	Sets []*model.MigrationSet
	// Fresh turns off every shortcut.
	Fresh bool
}

// A Verdict is what a check has found. The zero Verdict is a pass.
type Verdict struct {
	Findings []Finding
	// Skip is why the check does not apply.
	Skip string
	// Notes say what the check could not see.
	Notes []string
}

// A Finding is one fault of a migration.
type Finding struct {
	Pos     source.Pos
	Summary string
	Details []compare.Section
}

// dialectRules are what the checks need to know of a dialect.
type dialectRules interface {
	// readCatalog gives the same text for the same schema, whatever the session's settings and the database's name.
	readCatalog(ctx context.Context, db Database) (*catalog.Catalog, error)
	// settingsQuery is [SettingsQuery].
	settingsQuery() string
	// spelling returns a definition in a form that is equal for two which count as the same.
	spelling(definition string) string
	// itemKey is equal for two names of items that mean the same one.
	itemKey(name string) string
	// columnKey is equal for two names that mean the same column.
	columnKey(name string) string
	// holds reports whether a column of the type wider takes every value of the type t. Neither is an array or an enum.
	holds(wider, t catalog.Type) bool
	// takeRow deletes one row of a table and gives it to out, with no regard to the rows that refer to it.
	takeRow(ctx context.Context, db Database, t *catalog.Table, out engine.Rows) error
}

var dialects = map[engine.Dialect]dialectRules{
	engine.PostgreSQL: postgres{},
	engine.MySQL:      mysql{},
	engine.SQLite:     sqlite{},
}

// SettingsQuery returns a query for the server's settings that can change a verdict, or "" if there are none.
func SettingsQuery(dialect engine.Dialect) string {
	if rules, ok := dialects[dialect]; ok {
		return rules.settingsQuery()
	}
	return ""
}

// exec runs SQL of our own.
func (db Database) exec(ctx context.Context, sql string) error {
	return db.Conn.Run(ctx, engine.Query{SQL: sql}, engine.Discard)
}

// query runs SQL of our own, whose rejection is no fault of the migration.
func (db Database) query(ctx context.Context, sql string) ([][]string, error) {
	rows, err := catalog.On(ctx, db.Conn)(sql)
	if rejectionOf(err) != nil {
		return nil, fmt.Errorf("watching the migration: %s", err.Error())
	}
	return rows, err
}

// rejectionOf returns the database's rejection of SQL, or nil for any other error.
func rejectionOf(err error) *engine.Error {
	rejection, _ := errors.AsType[*engine.Error](err)
	return rejection
}

// codeOf returns the code of the database's rejection, or "".
func codeOf(err error) string {
	if rejection := rejectionOf(err); rejection != nil {
		return rejection.Code
	}
	return ""
}

// mishaps are the codes of rejections that say nothing of a migration, and may not come again.
var mishaps = []string{
	"57014", "55P03", "40001", "40P01", // PostgreSQL: cancelled or out of time, a lock's time limit, a conflict, a deadlock
	"1969", "3024", "1205", "1213", // MariaDB and MySQL: out of time, a lock's time limit, a deadlock
}

// failure describes the rejection of one of the user's statements. It returns a mishap or any other error as it is.
func failure(what string, err error) (Finding, error) {
	failed, hasPlace := errors.AsType[*base.Error](err)
	rejection := rejectionOf(err)
	if !hasPlace || rejection == nil || slices.Contains(mishaps, rejection.Code) {
		return Finding{}, err
	}
	return Finding{
		Pos:     failed.Step.Pos,
		Summary: what + ": " + compare.OneLine(rejection.Message),
		Details: append([]compare.Section{sqlSection(failed.Step.SQL)}, compare.Explanation(rejection)...),
	}, nil
}

func sqlSection(sql string) compare.Section {
	return compare.Section{Title: "sql", Lines: compare.Excerpt(sql)}
}

func safeWay(advice string) compare.Section {
	return compare.Section{Title: "the usual safe way", Lines: []string{advice}}
}
