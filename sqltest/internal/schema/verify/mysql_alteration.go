package verify

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// An alteration is an ALTER TABLE, a CREATE INDEX or a DROP INDEX of MySQL's.
type alteration struct {
	sqltext.Cursor
	table string
	// rest is the index of the token after the table's name, and after MariaDB's WAIT.
	rest int
	// settings is the SET STATEMENT ... FOR that MariaDB takes before it, or "".
	settings string
}

func readAlteration(c sqltext.Cursor) (alteration, bool) {
	var settings string
	if end := c.FindOutside(0, "for"); c.Phrase(0, "set statement") != "" && end < c.Len() {
		settings, c.Tokens = c.Text(0, end), c.Tokens[end+1:]
	}
	object := c.Skip(1, "or", "replace", "online", "ignore", "unique", "fulltext", "spatial", "vector")
	var name int
	switch {
	case c.Is(0, "alter") && c.Is(object, "table"):
		name = c.Skip(object+1, "if", "exists")
	case c.Is(0, "create", "drop") && c.Is(object, "index"):
		name = c.Find(object, "on") + 1
	default:
		return alteration{}, false
	}
	table, rest := tableAt(c, name)
	if c.Is(rest, "wait") {
		rest += 2
	}
	return alteration{c, table, c.Skip(rest, "nowait"), settings}, true
}

// tableAt returns the name at token i without its database's, and the index of the token after it.
func tableAt(c sqltext.Cursor, i int) (name string, next int) {
	if c.Is(i+1, ".") {
		i += 2
	}
	return c.Name(i), i + 1
}

// optionAt returns the index of the value of ALGORITHM or LOCK, or -1.
func (a alteration) optionAt(name string) int {
	for i := a.FindOutside(a.rest, name); i < a.Len(); i = a.FindOutside(i+1, name) {
		if value := a.Skip(i+1, "="); a.Is(value, "default", "instant", "nocopy", "inplace", "copy", "none", "shared", "exclusive") {
			return value
		}
	}
	return -1
}

// option returns the value of ALGORITHM or LOCK in lower case, or "" if the server is left to choose.
func (a alteration) option(name string) string {
	value := a.optionAt(name)
	return when(!a.Is(value, "default"), strings.ToLower(a.At(value).Text))
}

// with returns the ways in which servers take the statement with an option, such as LOCK=NONE.
func (a alteration) with(option string) []string {
	end := a.Len()
	name, value, _ := strings.Cut(option, "=")
	if at := a.optionAt(name); at >= 0 {
		return []string{words(a.text(0, at), value, a.text(at+1, end))}
	}
	appended := words(a.text(0, end), option)
	switch {
	case a.Is(0, "alter"):
		// No comma stands before PARTITION BY.
		head, changes := a.text(0, a.rest), a.text(a.rest, end)
		return []string{words(head, option+",", changes), words(head, option, changes)}
	case a.Is(0, "drop"):
		// MariaDB takes no option in DROP INDEX.
		on := a.Find(0, "on")
		return []string{appended, words("ALTER TABLE", a.text(on+1, a.rest), option+",", a.text(0, on))}
	}
	return []string{appended}
}

// text returns the tokens from one index up to another, without the marks of the comments that the server runs.
func (a alteration) text(from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		if i > from && !a.Touches(i) {
			text.WriteByte(' ')
		}
		text.WriteString(a.At(i).Text)
	}
	return text.String()
}

// heedsAlgorithm is false for the changes that MariaDB makes by a copy, even if it is told ALGORITHM=INSTANT.
func (a alteration) heedsAlgorithm() bool {
	for i := a.rest; i < a.Len(); i++ {
		isEngine := a.Is(i, "engine") && !a.Is(i-1, "add", "drop", "column", "modify", "change", "alter", "after", "to")
		if isEngine || a.Phrase(i, "order by", "partition by", "remove partitioning") != "" {
			return false
		}
	}
	return true
}

// movesPartitions reports whether it is one of the changes of partitions that copy rows. MariaDB takes no LOCK in those.
func (a alteration) movesPartitions() bool {
	return a.Is(a.rest, "reorganize", "coalesce", "rebuild", "optimize") || a.Phrase(a.rest, "add partition partitions") != ""
}

// newName returns the name that it gives the table, or "".
func (a alteration) newName() string {
	for i := a.Find(a.rest, "rename"); i < a.Len(); i = a.Find(i+1, "rename") {
		if !a.Is(i+1, "column", "index", "key") {
			name, _ := tableAt(a.Cursor, a.Skip(i+1, "to", "as"))
			return name
		}
	}
	return ""
}
