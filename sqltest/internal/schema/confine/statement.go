package confine

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A statement is SQL with its tokens. Its methods take any index: no token is out of range.
type statement struct {
	dialect engine.Dialect
	sql     string
	tokens  []sqltext.Token
}

// versioned opens a comment that MySQL runs.
var versioned = regexp.MustCompile(`^/\*M?!(\d{5,6})?`)

// read takes the inside of a versioned comment as SQL, whatever the version.
func read(dialect engine.Dialect, sql string) statement {
	s := statement{dialect: dialect, sql: sql}
	resume, inComment := 0, false
	for t := range sqltext.Tokens(dialect, sql) {
		rest := sql[t.Offset:]
		switch {
		case t.End() <= resume:
		case t.Offset < resume: // The version touches the first word.
			s.tokens = append(s.tokens, sqltext.Token{Kind: t.Kind, Text: sql[resume:t.End()], Offset: resume})
		case t.Is("/") && strings.HasPrefix(rest, `/*M!999999\-`): // mariadb-dump's note to its client.
			resume = t.Offset + strings.Index(rest, "*/") + len("*/")
		case t.Is("/") && dialect == engine.MySQL && versioned.MatchString(rest):
			resume, inComment = t.Offset+len(versioned.FindString(rest)), true
		case inComment && strings.HasPrefix(rest, "*/"):
			resume, inComment = t.Offset+len("*/"), false
		default:
			s.tokens = append(s.tokens, t)
		}
	}
	return s
}

// carriesRows reports whether sql is of a kind that can be most of a large dump.
func carriesRows(dialect engine.Dialect, sql string) bool {
	for first := range sqltext.Tokens(dialect, sql) {
		return first.Is("insert") || first.Is("copy")
	}
	return false
}

func (s statement) token(i int) sqltext.Token {
	if i < 0 || i >= len(s.tokens) {
		return sqltext.Token{Kind: sqltext.Symbol, Offset: len(s.sql)}
	}
	return s.tokens[i]
}

// is reports whether token i is one of words.
func (s statement) is(i int, words ...string) bool { return slices.ContainsFunc(words, s.token(i).Is) }

// has reports whether any token is one of words.
func (s statement) has(words ...string) bool { return s.find(0, words...) < len(s.tokens) }

// find returns the index of the first of words from i on, or the number of tokens.
func (s statement) find(i int, words ...string) int {
	for i < len(s.tokens) && !s.is(i, words...) {
		i++
	}
	return i
}

// skip returns the index of the first token from i on that is none of words.
func (s statement) skip(i int, words ...string) int {
	for s.is(i, words...) {
		i++
	}
	return i
}

// phrase returns the first of phrases whose words start at token i, or "".
func (s statement) phrase(i int, phrases ...string) string {
	for _, phrase := range phrases {
		at, matches := i, true
		for word := range strings.SplitSeq(phrase, " ") {
			if !s.token(at).Is(word) {
				matches = false
				break
			}
			at++
		}
		if matches {
			return phrase
		}
	}
	return ""
}

func (s statement) endsAt(i int) bool { return s.skip(i, ";") >= len(s.tokens) }

// name returns token i without its quotes, or "" for a symbol.
func (s statement) name(i int) string {
	t := s.token(i)
	switch {
	case t.Kind == sqltext.Symbol:
		return ""
	case t.Kind == sqltext.Word && s.dialect == engine.PostgreSQL:
		return strings.ToLower(t.Text)
	case t.Kind == sqltext.Word:
		return t.Text
	}
	quote := t.Text[:1]
	return strings.ReplaceAll(strings.TrimSuffix(t.Text[1:], quote), quote+quote, quote)
}

// An edit puts text in the place of the tokens from first to last.
type edit struct {
	first, last int
	text        string
}

// with returns the SQL after edits, which are in order.
func (s statement) with(edits ...edit) string {
	if len(edits) == 0 {
		return s.sql
	}
	var sql strings.Builder
	done := 0
	for _, e := range edits {
		sql.WriteString(s.sql[done:s.token(e.first).Offset] + e.text)
		done = s.token(e.last).End()
	}
	return sql.String() + s.sql[done:]
}

// connectionString is how pg_dump writes a name that needs quotes.
var connectionString = regexp.MustCompile(`^dbname='(.*)'$`)

// switchesTo returns the database of a USE or of psql's \connect, or "".
func (s statement) switchesTo() string {
	if s.dialect == engine.MySQL {
		if s.is(0, "use") && s.endsAt(2) {
			return s.name(1)
		}
		return ""
	}
	if s.phrase(0, `\ connect`, `\ c`) == "" {
		return ""
	}
	// psql takes the name as it is written, and not as SQL would.
	name := strings.TrimSuffix(strings.TrimSpace(s.sql[s.token(1).End():]), ";")
	name = strings.TrimSpace(strings.TrimPrefix(name, "-reuse-previous=on"))
	if strings.HasPrefix(name, `"`) {
		name = read(s.dialect, name).name(0)
	}
	if match := connectionString.FindStringSubmatch(name); match != nil {
		return strings.NewReplacer(`\\`, `\`, `\'`, `'`).Replace(match[1])
	}
	return name
}

// fitsHeader reports whether the statement may stand before a dump's USE. After
// any other, the script has worked in one database, and USE would go to a second.
func (s statement) fitsHeader() bool {
	if s.is(0, "create", "drop", "alter", "comment") {
		return s.is(s.skip(1, "or", "replace", "on"), "database", "user", "role") || s.dialect == engine.MySQL && s.is(1, "schema")
	}
	return s.endsAt(0) || s.is(0, "set", "select", "grant", "revoke", "flush", "begin", "start", "use", `\`)
}
