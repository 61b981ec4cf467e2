package sqltext

import (
	"slices"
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

// NamesClock reports whether the SQL may ask for the present time, in a body of code too.
func (c Cursor) NamesClock() bool {
	for i := range c.Tokens {
		if c.ClockAt(i) || c.holdsCode(i) && Read(c.Dialect, c.Name(i)).NamesClock() {
			return true
		}
	}
	return false
}

// ClockAt reports whether token i may ask for the present time. It goes by the
// spelling alone, so a column named now counts, and so does the text 'today'.
func (c Cursor) ClockAt(i int) bool {
	switch t := c.At(i); {
	case t.Kind == Symbol:
		return false
	case t.Kind == String:
		return isRelativeTime(c.Name(i))
	case t.Kind == Name && !c.Is(i+1, "("):
		// SQLite takes a name in double quotes for a string, if no column has it.
		return c.Dialect == engine.SQLite && t.Text[0] == '"' && isRelativeTime(c.Name(i))
	}
	name := Token{Text: Unquote(c.Dialect, c.At(i))}
	switch {
	case name.IsAny(clockWords...):
		return true
	case name.IsAny(timeFunctions...):
		return c.Phrase(i+1, "( )") != ""
	case name.IsAny("strftime", "age"):
		// Their second argument is the present, if it is left out.
		return c.Is(i+1, "(") && c.Is(c.FindOutside(i+2, ","), ")")
	}
	return false
}

// isRelativeTime knows 'now', and PostgreSQL's 'tomorrow 13:00'.
func isRelativeTime(text string) bool {
	const longest = len("yesterday 00:00:00.000000 America/Argentina/Buenos_Aires")
	if len(text) > longest {
		return false
	}
	words := strings.Fields(text)
	relative := slices.ContainsFunc(words, func(word string) bool { return Token{Text: word}.IsAny(clockStrings...) })
	return relative && (len(words) == 1 || strings.Contains(text, ":"))
}

// holdsCode reports whether token i is a string that may be a routine's body, or dynamic SQL.
func (c Cursor) holdsCode(i int) bool {
	t := c.At(i)
	return t.Kind == String && t.Text[0] != '/' &&
		(t.Text[0] == '$' || c.Is(0, "do") || c.Is(i-1, "as", "execute", "immediate", "from") || c.Is(i-2, "format"))
}
