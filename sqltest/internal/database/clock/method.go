package clock

import (
	"fmt"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Revision is a part of a base's key. Raise it when a translation changes, since bases hold translated SQL.
const Revision = 2

// A Method is how the time is set in one dialect. Any of its functions may be nil.
type Method struct {
	// Install gives the script that runs in an empty database, before the migrations.
	Install func(start time.Time) string
	// InDatabase gives a statement that sets the time of all connections, and that no rollback undoes.
	// With the zero time, it goes back to the start.
	InDatabase func(time.Time) string
	// InSession gives a statement that sets the time of one connection.
	InSession func(time.Time) string

	translate func(sql string) Translation
	// missedArgument reports whether the server may take the text of a parameter for the real time.
	missedArgument func(text string) bool
	// earliest and latest are the times that can be set.
	earliest, latest time.Time
}

var methods = map[engine.Dialect]*Method{
	engine.SQLite:     {earliest: firstYear, latest: lastYear},
	engine.PostgreSQL: &postgres,
	engine.MySQL:      &mysql,
}

var (
	firstYear = time.Time{}.Add(time.Second)
	lastYear  = time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
)

// MethodOf returns nil for a dialect whose time cannot be set.
func MethodOf(dialect engine.Dialect) *Method { return methods[dialect] }

// Check returns an error if the clock cannot show t.
func (m *Method) Check(t time.Time) error {
	if t.Before(m.earliest) || t.After(m.latest) {
		return fmt.Errorf("this database's clock cannot show %s: it goes from %s to %s",
			t.Format(time.RFC3339), m.earliest.Format(time.RFC3339), m.latest.Format(time.RFC3339))
	}
	return nil
}

// A Translation is SQL that asks the clock that was set, wherever the original asks the real one.
type Translation struct {
	// SQL gives columns of the same names and types. It is the original, if that needs no change.
	SQL string
	// Missed are the forms that may still read the real time, each with what to do about it.
	Missed []string
}

// Translate takes any number of statements. To translate its result again changes nothing.
func (m *Method) Translate(sql string) Translation {
	if m.translate == nil {
		return Translation{SQL: sql}
	}
	return m.translate(sql)
}

// MissedIn is [Translation.Missed] for a statement's parameters, which it decodes only if they can matter.
func (m *Method) MissedIn(parameters func() []engine.Value) (missed []string) {
	if m.missedArgument == nil {
		return nil
	}
	for _, v := range parameters() {
		if v.Kind != engine.Blob && m.missedArgument(v.Text) {
			missed = append(missed, fmt.Sprintf("the value %q, if it is taken as a time; write now() or current_date in SQL", v.Text))
		}
	}
	return missed
}

// A splicer builds a translation. Its changes must come in the order of the text.
type splicer struct {
	sql    string
	done   int
	text   strings.Builder
	missed []string
}

func (s *splicer) replace(start, end int, with string) {
	s.text.WriteString(s.sql[s.done:start])
	s.text.WriteString(with)
	s.done = end
}

func (s *splicer) miss(format string, args ...any) {
	s.missed = append(s.missed, fmt.Sprintf(format, args...))
}

func (s *splicer) translation() Translation {
	if s.done == 0 {
		return Translation{s.sql, s.missed}
	}
	return Translation{s.text.String() + s.sql[s.done:], s.missed}
}
