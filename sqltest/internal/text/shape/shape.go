// Package shape tells which statements are the same one, sent with other values, and which
// query a statement was made from. It goes by tokens, so spacing, comments, letter case
// and the spelling of parameters make no difference.
package shape

import (
	"fmt"
	"hash/fnv"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Shape describes a statement.
type Shape struct {
	// Name is that of its "-- name:" mark, if it has one.
	Name string
	// Text is a hash that is the same however long a list of parameters is. Form also ignores literal values.
	Text, Form string

	tables tables
	// words are what Form is a hash of.
	words         []string
	literals      []string
	hasParameters bool
}

// tables says which kind of table a statement names.
type tables int

const (
	noTables tables = iota
	ownTables
	systemTables
)

// HasNoTable reports whether the statement names none.
func (s Shape) HasNoTable() bool { return s.tables == noTables }

// HasSystemTable reports whether it names the server's catalog, or a migration tool's table of versions.
func (s Shape) HasSystemTable() bool { return s.tables == systemTables }

// TextKey stands for the statements with its name and text.
func (s Shape) TextKey() string { return s.Name + " text " + s.Text }

// FormKey stands for the statements with its name and form.
func (s Shape) FormKey() string { return s.Name + " form " + s.Form }

// Word returns the shape as one word, which holds no SQL.
func (s Shape) Word() string { return fmt.Sprintf("%d:%s:%s:%s", s.tables, s.Text, s.Form, s.Name) }

// ReadWord reads what [Shape.Word] wrote, and reports whether it could. The shape then neither fills in nor expands any other.
func (s *Shape) ReadWord(word string) bool {
	const withoutName = 3
	n, _ := fmt.Sscan(strings.ReplaceAll(word, ":", " "), &s.tables, &s.Text, &s.Form, &s.Name)
	return n >= withoutName
}

// value stands for a parameter, and in a form for a literal too.
const value = "?"

var mark = regexp.MustCompile(`(?:--|#|/\*)\s*name:\s*([\pL\d_]+)(\s+:copyfrom)?`)

// Of returns false for SQL that has no mark, and does not start by reading, writing or loading rows.
func Of(dialect engine.Dialect, sql string) (Shape, bool) {
	verb, found := sqltext.VerbOf(dialect, sql), mark.FindStringSubmatch(sql[:sqltext.First(dialect, sql).Offset])
	isLoad := verb.Is(sqltext.Loads) && sqltext.Read(dialect, sql).Has("stdin", "infile")
	if found == nil && !isLoad && !verb.Is(sqltext.Reads|sqltext.Writes) {
		return Shape{}, false
	}
	c := sqltext.Read(dialect, sql).Trimmed()
	if found == nil && isLoad || found != nil && found[2] != "" {
		return ofLoad(c), true
	}
	s := Shape{tables: tablesOf(c)}
	if found != nil {
		s.Name = found[1]
	}
	var text, form []string
	for i := 0; i < c.Len(); {
		word, length := strings.ToLower(c.At(i).Text), 1
		if p, ok := c.Placeholder(i); ok && p.Macro == "embed" {
			word, length = "*", p.Tokens
		} else if ok {
			word, length, s.hasParameters = value, p.Tokens, true
		} else if n := literalLength(c, i); n > 0 {
			literal := c.Text(i, i+n-1)
			text, form, s.literals = append(text, literal), append(form, value), append(s.literals, literal)
			i += n
			continue
		}
		text, form = fold(append(text, word)), fold(append(form, word))
		i += length
	}
	s.Text, s.Form, s.words = hash(text), hash(form), form
	return s, true
}

// ofLoad gives one shape to an INSERT with sqlc's :copyfrom and to the COPY or LOAD DATA
// that is sent for it. Those have no mark, and only the table and its columns in common with it.
func ofLoad(c sqltext.Cursor) Shape {
	words, columns := []string{"load"}, c.Find(0, "(")
	table := c.Skip(min(c.Find(0, "copy"), c.Find(0, "into"))+1, "table")
	for c.Is(table+1, ".") {
		table += 2
	}
	for i := range c.Closing(columns) {
		if (i == table || i > columns) && c.At(i).IsName() {
			words = append(words, strings.ToLower(c.Name(i)))
		}
	}
	return Shape{Text: hash(words), Form: hash(words), words: words}
}

// literalLength returns the number of tokens in the string or the number that starts at token i, or 0.
func literalLength(c sqltext.Cursor, i int) int {
	if c.At(i).Kind == sqltext.String {
		return 1
	}
	end := i
	if c.Is(i, "-") && c.Is(i-1, "(", ",", "=", "<", ">") {
		end++
	}
	if !isNumber(c.At(end)) {
		return 0
	}
	if c.Is(end+1, ".") && isNumber(c.At(end+2)) {
		end += 2
	}
	return end + 1 - i
}

func isNumber(t sqltext.Token) bool { return t.Kind == sqltext.Word && !t.IsName() }

// fold shortens what the last word has closed: a list of values to one, and a row that repeats the row before to nothing.
func fold(words []string) []string {
	end := len(words) - 1
	if words[end] != ")" && words[end] != "]" {
		return words
	}
	start := end - 1
	for start >= 0 && slices.Contains([]string{value, ",", "null", "default"}, words[start]) {
		start--
	}
	if start < 1 || words[start] != "(" && words[start] != "[" {
		return words
	}
	row := words[start:]
	switch earlier := start - 1 - len(row); {
	case words[start-1] == "in", words[start-1] == "array":
		return append(words[:start+1], value, words[end])
	case words[start-1] == "," && earlier >= 0 && slices.Equal(words[earlier:start-1], row):
		return words[:start-1]
	}
	return words
}

func hash(words []string) string {
	sum := fnv.New64a()
	_, _ = sum.Write([]byte(strings.Join(words, "\x00"))) // It never fails.
	return strconv.FormatUint(sum.Sum64(), 36)
}

var systemTable = regexp.MustCompile(`^(pg_\w+|sqlite_\w+|pragma_\w+|information_schema|performance_schema|` +
	`goose_db_version|(schema|gorp|bun|db)_migrations?|bun_migration_locks|schema_version|atlas_schema_revisions|flyway_schema_history|databasechangelog\w*)$`)

func tablesOf(c sqltext.Cursor) tables {
	found := noTables
	for i := range c.Len() {
		if !c.Is(i, "from", "join", "into", "update") || !c.At(i+1).IsName() {
			continue
		}
		names := []string{c.Name(i + 1)}
		if c.Is(i+2, ".") {
			names = append(names, c.Name(i+3))
		}
		if slices.ContainsFunc(names, func(name string) bool { return systemTable.MatchString(strings.ToLower(name)) }) {
			return systemTables
		}
		found = ownTables
	}
	return found
}

// FillsIn reports whether s is query with literals for its parameters, as some drivers send it.
func (s Shape) FillsIn(query Shape) bool {
	if s.Form != query.Form || s.hasParameters || !query.hasParameters {
		return false
	}
	wanted := query.literals
	for _, literal := range s.literals {
		if len(wanted) > 0 && wanted[0] == literal {
			wanted = wanted[1:]
		}
	}
	return len(wanted) == 0
}

// Expands reports whether s is query with columns for each "*", as sqlc writes it.
func (s Shape) Expands(query Shape) bool {
	// After a mismatch, the last star takes one more word.
	star, taken, q := -1, 0, 0
	for at := 0; at < len(s.words); {
		switch {
		case q < len(query.words) && query.words[q] == "*":
			star, taken = q, at+1
			q, at = q+1, at+1
		case q < len(query.words) && query.words[q] == s.words[at]:
			q, at = q+1, at+1
		case star >= 0 && s.words[taken] != "from":
			taken++
			q, at = star+1, taken
		default:
			return false
		}
	}
	return len(s.words) > 0 && q == len(query.words)
}
