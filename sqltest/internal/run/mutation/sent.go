package mutation

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Rewrite is what the server gets in place of a statement that a driver has sent.
type Rewrite struct {
	SQL string
	// Keep has, for each bare "?", the index of its value among the driver's. It is nil where parameters have names or numbers.
	Keep []int
	// NewColumns says that the columns of the result may have other types.
	NewColumns bool
}

// InSent makes the change that a [Mutant]'s key names. It returns false if sql has no place for it.
func InSent(dialect engine.Dialect, sql, key string) (Rewrite, bool) {
	mutants := mutate(dialect, sql)
	at := slices.IndexFunc(mutants, func(m Mutant) bool { return m.Key == key })
	if at < 0 {
		return Rewrite{}, false
	}
	m := mutants[at]
	r := Rewrite{SQL: m.SQL, NewColumns: m.Class == aggregate || m.Class == coalesce}

	parameters := slices.DeleteFunc(sqltext.Placeholders(dialect, sql), func(p sqltext.Placeholder) bool { return !p.Native })
	isDropped := func(p sqltext.Placeholder) bool {
		return slices.ContainsFunc(m.Edits, func(e Edit) bool { return e.Start <= p.Offset && p.Offset < e.End })
	}
	switch {
	case len(parameters) > 0 && !slices.ContainsFunc(parameters, func(p sqltext.Placeholder) bool { return p.Text != "?" }):
		r.SQL, r.Keep = unnumber(dialect, Script(dialect, sql, m.Edits))
	case dialect == engine.SQLite && slices.ContainsFunc(parameters, isDropped):
		r.SQL = declare(parameters, Script(dialect, sql, m.Edits))
	}
	return r, true
}

// unnumber turns each ?N into a bare "?", which is all that MySQL takes, and returns the index of the value for each.
func unnumber(dialect engine.Dialect, sql string) (bare string, keep []int) {
	var edits []Edit
	keep = []int{}
	for _, p := range sqltext.Placeholders(dialect, sql) {
		if n, err := strconv.Atoi(p.Name); err == nil && p.Text[0] == '?' {
			edits, keep = append(edits, Edit{p.Offset, p.End(), "?"}), append(keep, n-1)
		}
	}
	return apply(sql, edits), keep
}

// declare names all the parameters in a table that nothing reads. SQLite numbers
// them as it meets them, so without one of them the others would get its value.
func declare(parameters []sqltext.Placeholder, sql string) string {
	var names []string
	for _, p := range parameters {
		if p.Text == "?" {
			p.Text += p.Name
		}
		names = append(names, p.Text)
	}
	table := "sqltest_parameters AS (SELECT " + strings.Join(names, ", ") + ")"
	c := sqltext.Read(engine.SQLite, sql)
	if !c.Is(0, "with") {
		return "WITH " + table + " " + sql
	}
	at := c.At(c.Skip(0, "with", "recursive")).Offset
	return sql[:at] + table + ", " + sql[at:]
}
