package sqltext

import (
	"cmp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

var (
	clockWords = strings.Fields(`now current_timestamp current_date current_time localtimestamp localtime
		transaction_timestamp statement_timestamp clock_timestamp timeofday uuidv7
		sysdate curdate curtime unix_timestamp utc_timestamp utc_date utc_time unixepoch`)
	// With no argument, these give the present on SQLite or in Cypher.
	timeFunctions = strings.Fields("date time datetime julianday timestamp localdatetime")
	// As a time, these are counted from the present. SQLite takes 'subsec' for 'now' with its fraction.
	clockStrings = strings.Fields("now today tomorrow yesterday subsec subsecond")
)

// NamesClock reports whether sql may ask for the present time, in a body of code too.
// It keeps no tokens, since sql may be a whole dump.
func NamesClock(dialect engine.Dialect, sql string) bool {
	var first, previous, beforePrevious Token
	for t := range executed(dialect, sql, 0) {
		first = cmp.Or(first, t)
		if AsksTime(dialect, sql, t) {
			return true
		}
		// A routine's body, or dynamic SQL.
		isCode := t.Kind == String &&
			(t.Text[0] == '$' || first.Is("do") || previous.IsAny("as", "execute", "immediate", "from") || beforePrevious.Is("format"))
		if isCode && NamesClock(dialect, Unquote(dialect, t)) {
			return true
		}
		previous, beforePrevious = t, previous
	}
	return false
}

// AsksTime reports whether the token t of sql may ask for the present time. It goes by
// the spelling alone, so a column named now counts, and so does the text 'today'.
func AsksTime(dialect engine.Dialect, sql string, t Token) bool {
	if t.Kind == Symbol {
		return false
	}
	name, after := Token{Text: Unquote(dialect, t)}, sql[t.End():]
	switch {
	case t.Kind == String:
		return isRelativeTime(name.Text)
	case t.Kind == Name && !First(dialect, after).Is("("):
		// SQLite takes a name in double quotes for a string, if no column has it.
		return dialect == engine.SQLite && t.Text[0] == '"' && isRelativeTime(name.Text)
	case name.IsAny(timeFunctions...):
		return countArguments(dialect, after) == 0
	case name.IsAny("strftime", "age"):
		// Their second argument is the present, if it is left out.
		return countArguments(dialect, after) == 1
	}
	return name.IsAny(clockWords...)
}

// countArguments returns the number of items in the brackets that sql starts with, or -1.
func countArguments(dialect engine.Dialect, sql string) int {
	count, depth := 0, 0
	for t := range Tokens(dialect, sql) {
		switch {
		case depth == 0 && !t.Is("("):
			return -1
		case depth == 1 && t.Is(")"):
			return count
		case depth == 1 && (count == 0 || t.Is(",")):
			count++
		}
		if t.Is("(") {
			depth++
		} else if t.Is(")") {
			depth--
		}
	}
	return -1
}

// isRelativeTime knows 'now', and PostgreSQL's 'tomorrow 13:00'.
func isRelativeTime(text string) bool {
	const longest = len("yesterday 00:00:00.000000 America/Argentina/Buenos_Aires")
	if len(text) > longest {
		return false
	}
	text = strings.TrimSpace(text)
	for word := range strings.FieldsSeq(text) {
		if (Token{Text: word}).IsAny(clockStrings...) {
			return word == text || strings.Contains(text, ":")
		}
	}
	return false
}
