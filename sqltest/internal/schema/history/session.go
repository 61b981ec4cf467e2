package history

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/confine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/roles"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A session runs migrations on one connection.
type session struct {
	conn    engine.Conn
	guard   confine.Guard
	dialect engine.Dialect
}

// resume returns c as the connection on which the migrations up to a version would have run.
func (h *History) resume(ctx context.Context, c engine.Conn, at int) *session {
	return h.resumeWith(ctx, c, at, h.versions[at].settings)
}

// resumeWith is resume, with the settings of another version.
func (h *History) resumeWith(ctx context.Context, c engine.Conn, at int, settings []string) *session {
	d, v, migrating := dialect.Of(h.dialect), h.versions[at], c
	switch facts := d.Facts(); {
	case facts.Roles:
		migrating = roles.Rehearsed(c, h.versions[h.Last()].roleChanges, v.roleChanges)
	case facts.Accounts:
		migrating = roles.KeepingAccounts(c)
	}
	guard := d.Guard(migrating)
	guard.Recall(v.guarded)
	for _, sql := range settings {
		// One may name what a later migration has dropped. A lost connection shows at the next statement.
		_ = guard.Run(ctx, engine.Query{SQL: sql}, engine.Discard)
	}
	return &session{conn: c, guard: guard, dialect: h.dialect}
}

func (s *session) run(ctx context.Context, statements ...migrations.Statement) error {
	return base.Migrate(ctx, s.guard, s.dialect, statements)
}

var setsConfig = regexp.MustCompile(`(?i)^SELECT\s+(pg_catalog\.)?set_config\([^;]*,\s*false\s*\)\s*;?$`)

// sessionPragmas are those that change what a migration does, and that the database does not store.
var sessionPragmas = []string{"foreign_keys", "legacy_alter_table", "recursive_triggers", "ignore_check_constraints"}

// withSettings returns a list of settings, followed by those that statements make.
func withSettings(syntax engine.Dialect, settings []string, statements []migrations.Statement) []string {
	inTransaction := false
	for _, s := range statements {
		switch verb := sqltext.VerbOf(syntax, s.SQL); {
		case verb.Is(sqltext.Begins | sqltext.Ends):
			inTransaction = verb.Is(sqltext.Begins)
		case inTransaction && verb.Word == "pragma" && sqltext.Read(syntax, s.SQL).Is(1, "foreign_keys"):
			// SQLite has ignored it, and would not in a new session.
		case isSetting(syntax, s.SQL):
			settings = withLast(settings, s.SQL)
		}
	}
	return settings
}

// isSetting reports whether a statement changes a setting for the rest of its session.
func isSetting(syntax engine.Dialect, sql string) bool {
	first := sqltext.First(syntax, sql)
	switch {
	case first.Is("reset"):
		return true
	case first.Is("select"):
		return setsConfig.MatchString(sql)
	case first.Is("pragma"):
		return sqltext.Read(syntax, sql).Is(1, sessionPragmas...)
	case sqltext.VerbOf(syntax, sql).Word != "set":
		return false
	}
	c := sqltext.Read(syntax, sql)
	if strings.HasPrefix(c.At(1).Text, "@") {
		// A user's variable matters to later files only where it saves a setting.
		return strings.Contains(sql, "@@")
	}
	return !c.Is(1, "local", "constraints", "transaction", "statement", "password", "default")
}

// withLast returns a new list that ends with sql. So that it does not grow with the history, it leaves out an earlier
// sql, unless a variable of MySQL's has been used since: that may have saved a setting, to bring it back later.
func withLast(list []string, sql string) []string {
	list = slices.Clone(list)
	for i := len(list) - 1; i >= 0 && !strings.Contains(list[i], "@"); i-- {
		if list[i] == sql {
			list = slices.Delete(list, i, i+1)
		}
	}
	return append(list, sql)
}
