package mysql

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// wordHints are by a word, or by two that follow each other.
var wordHints = map[string]server.Hints{
	"row_count": server.ReadsLastResult, "found_rows": server.ReadsLastResult, "diagnostics": server.ReadsLastResult,
	"show warnings": server.ReadsLastResult, "show errors": server.ReadsLastResult, "show count": server.ReadsLastResult,
	"warning_count": server.ReadsLastResult, "error_count": server.ReadsLastResult,

	"lastval": server.ReadsSequence, "currval": server.ReadsSequence, "previous value": server.ReadsSequence,

	"@": server.ReadsSettings, "user_variables": server.ReadsSettings,

	"show status": server.ReadsStatistics, "session status": server.ReadsStatistics, "local status": server.ReadsStatistics,
	"session_status": server.ReadsStatistics, "performance_schema": server.ReadsStatistics,

	"explain": server.ReadsHistory, "analyze": server.ReadsHistory, "describe select": server.ReadsHistory, "desc select": server.ReadsHistory,
	"table status": server.ReadsHistory, "show index": server.ReadsHistory, "show indexes": server.ReadsHistory, "show keys": server.ReadsHistory,
	"information_schema tables": server.ReadsHistory, "information_schema statistics": server.ReadsHistory, "information_schema partitions": server.ReadsHistory,
	"innodb_table_stats": server.ReadsHistory, "innodb_index_stats": server.ReadsHistory,

	"get_lock": server.NamedLock, "release_lock": server.NamedLock, "release_all_locks": server.NamedLock,
	"is_free_lock": server.NamedLock, "is_used_lock": server.NamedLock,

	// Dynamic SQL could be anything that the session holds.
	"prepare": server.ReadsSettings | server.ReadsSequence | server.NamedLock, "execute immediate": server.ReadsSettings | server.ReadsSequence | server.NamedLock,
}

// nameHints are what a statement takes on by naming a routine, a view, or a table with triggers.
type nameHints map[string]server.Hints

func (d *driver) Hints(sql string) server.Hints { return nameHints(nil).Hints(sql) }

func (n nameHints) Hints(sql string) server.Hints {
	var found server.Hints
	previous := ""
	for t := range sqltext.Tokens(engine.MySQL, sql) {
		// Most tokens of a large INSERT are these, so they cost no lookup.
		if t.Kind == sqltext.String || t.Kind == sqltext.Symbol && t.Text != "@" {
			if t.Text != "." {
				previous = ""
			}
			continue
		}
		word := strings.ToLower(sqltext.Unquote(engine.MySQL, t))
		if t.Kind != sqltext.Name {
			found |= wordHints[word]
		}
		found |= n[word]
		if previous != "" {
			found |= wordHints[previous+" "+word]
		}
		previous = word
	}
	return found
}

func hintsOf(programs []program) nameHints {
	n := nameHints{}
	// One program may name another, so this goes on until nothing is added.
	for grew := true; grew; {
		grew = false
		for _, p := range programs {
			name := p.name
			if p.kind == "TRIGGER" {
				name = p.table
			}
			name = strings.ToLower(name)
			// The definer has an @ that is no variable's.
			hints := n[name] | n.Hints(definerClause.ReplaceAllString(p.create, "$1"))
			grew = grew || hints != n[name]
			n[name] = hints
		}
	}
	return n
}
