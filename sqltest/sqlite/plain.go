package sqlite

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/sqltext"
)

// SQL is plain if it can neither see nor leave anything in its connection
// besides the main database, the foreign_keys flag, last_insert_rowid(), the
// temp schema and an open transaction. A snapshot carries the first three; the
// last two are found out at run time.

// plainPragmas read or write only the database's content. foreign_keys is carried.
var plainPragmas = []string{
	"application_id", "foreign_key_check", "foreign_key_list", "foreign_keys", "index_info", "index_list",
	"index_xinfo", "integrity_check", "quick_check", "table_info", "table_xinfo", "user_version",
}

var (
	// Statements that reach other files, or show or change the planner's state.
	otherStatements = []string{"attach", "detach", "vacuum", "explain", "analyze", "."}
	otherFunctions  = []string{"changes", "total_changes"}
	otherTables     = []string{"dbstat", "sqlite_dbpage", "sqlite_stmt", "sqlite_stat1", "sqlite_stat4"}
)

func allPlain(scripts []string) bool {
	return !slices.ContainsFunc(scripts, func(script string) bool { return !isPlain(script) })
}

func isPlain(script string) bool {
	var previous sqltext.Token
	for t := range sqltext.Tokens(engine.SQLite, script) {
		first := previous.Text == "" || previous.Is(";")
		if t.Kind == sqltext.Name || t.Kind == sqltext.String {
			// SQLite takes either as a name.
			if len(t.Text) > len("';'") {
				t.Text = t.Text[1 : len(t.Text)-1]
			}
		}
		switch {
		case first && slices.ContainsFunc(otherStatements, t.Is),
			previous.Is("pragma") && !slices.ContainsFunc(plainPragmas, t.Is),
			previous.Is("create") && t.Is("virtual"),
			t.Is("(") && slices.ContainsFunc(otherFunctions, previous.Is),
			len(t.Text) > 5 && namesOtherTable(t):
			return false
		}
		previous = t
	}
	return true
}

func namesOtherTable(t sqltext.Token) bool {
	const prefix = "pragma_"
	if hasPrefixFold(t.Text, prefix) {
		return !slices.Contains(plainPragmas, strings.ToLower(t.Text[len(prefix):]))
	}
	return slices.ContainsFunc(otherTables, t.Is)
}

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
