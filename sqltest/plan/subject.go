package plan

import (
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// SubjectOf returns the first table that a SELECT, an UPDATE or a DELETE names, as a given spells it.
// It is "" for any other statement, and where the text alone does not tell, as after a WITH.
func SubjectOf(sql string, opts Options) string {
	dialect := model.Dialects[opts.Engine]
	if dialect != engine.SQLite && dialect != engine.PostgreSQL && dialect != engine.MySQL {
		return ""
	}
	tokens := sqltext.Read(dialect, sql)
	at := 1
	switch {
	case tokens.Is(0, "select", "delete"):
		at = tokens.FindOutside(0, "from") + 1
		if tokens.Is(at-2, "distinct") { // IS DISTINCT FROM
			return ""
		}
	case !tokens.Is(0, "update") || tokens.Is(1, "or", "ignore", "low_priority"):
		return ""
	}
	var parts []string
	for at = tokens.Skip(at, "only"); tokens.At(at).IsName(); at += 2 {
		name := tokens.Name(at)
		if model.Key(name) != name || strings.Contains(name, ".") {
			name = strconv.Quote(name)
		}
		parts = append(parts, name)
		if !tokens.Is(at+1, ".") {
			break
		}
	}
	if isFunction := tokens.Is(at+1, "("); isFunction || len(parts) > 2 {
		return ""
	}
	return strings.Join(parts, ".")
}
