package sqlite

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A reach is how far SQL goes beyond the content of the main database. The temp
// schema and an open transaction do not count: they are found out at run time.
type reach int

const (
	// plain SQL can see and leave only the foreign_keys flag and
	// last_insert_rowid(), which are cheap to set. It may run on a pooled connection.
	plain reach = iota
	// portable SQL needs a connection of its own, but a snapshot can stand for it and before it.
	portable
	// bound SQL may see, or leave, what only a replay gives.
	bound
)

var (
	// contentPragmas read or write only the database, but for foreign_keys.
	contentPragmas = []string{
		"application_id", "foreign_key_check", "foreign_key_list", "foreign_keys", "index_info", "index_list",
		"index_xinfo", "integrity_check", "quick_check", "table_info", "table_xinfo", "user_version",
	}
	// settingPragmas last as long as the connection, so a snapshot carries them by running them again.
	settingPragmas = []string{
		"busy_timeout", "cache_size", "case_sensitive_like", "ignore_check_constraints", "journal_mode",
		"legacy_alter_table", "query_only", "recursive_triggers", "synchronous",
	}
	// These statements reach other files, or show or change the planner's state.
	boundStatements = []string{"attach", "detach", "vacuum", "explain", "analyze", "."}
	boundFunctions  = []string{"changes", "total_changes"}
	boundTables     = []string{"dbstat", "sqlite_dbpage", "sqlite_stmt", "sqlite_stat1", "sqlite_stat4"}
)

func reachOf(scripts ...string) reach {
	r := plain
	for _, script := range scripts {
		var previous sqltext.Token
		for t := range sqltext.Tokens(engine.SQLite, script) {
			// SQLite takes a string as a name, too.
			if len(t.Text) > len("';'") {
				t.Text = sqltext.Unquote(engine.SQLite, t)
			}
			r = max(r, reachAt(previous, t))
			previous = t
			if r == bound {
				return r
			}
		}
	}
	return r
}

func reachAt(previous, t sqltext.Token) reach {
	const pragmaTable = "pragma_"
	switch {
	case previous.Is("pragma"):
		return reachOfPragma(t)
	case hasPrefixFold(t.Text, pragmaTable):
		return reachOfPragma(sqltext.Token{Text: t.Text[len(pragmaTable):]})
	case previous.Is("create") && t.Is("virtual"):
		return portable
	case (previous.Text == "" || previous.Is(";")) && slices.ContainsFunc(boundStatements, t.Is),
		t.Is("(") && slices.ContainsFunc(boundFunctions, previous.Is),
		len(t.Text) > 5 && slices.ContainsFunc(boundTables, t.Is):
		return bound
	}
	return plain
}

func reachOfPragma(name sqltext.Token) reach {
	switch {
	case slices.ContainsFunc(contentPragmas, name.Is):
		return plain
	case slices.ContainsFunc(settingPragmas, name.Is):
		return portable
	}
	return bound
}

// isSetting reports whether a portable statement is a pragma.
func isSetting(statement string) bool { return hasPrefixFold(statement, "pragma") }

// namesExtension reports whether sql may need a module that is loaded on demand.
func namesExtension(sql string) bool {
	for i := 0; i < len(sql); i++ {
		if c := sql[i] | 0x20; c == 'f' && hasPrefixFold(sql[i:], "fts5") || c == 'r' && hasPrefixFold(sql[i:], "rtree") ||
			c == 'g' && hasPrefixFold(sql[i:], "geopoly") {
			return true
		}
	}
	return false
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}
