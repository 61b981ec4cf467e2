package mockreply

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A test confirms each value under its column's name, in whatever order its
// author wrote them. The order comes from the SQL's own list of outputs.

// An output is one item of a SELECT or RETURNING list.
type output []sqltext.Token

var (
	outputEnds = []string{",", "from", "where", "group", "having", "window", "order", "limit", "offset", "fetch", "union", "intersect", "except", "into", "for", ";"}
	modifiers  = []string{"distinct", "all", "distinctrow", "high_priority", "straight_join", "sql_calc_found_rows", "sql_no_cache"}
)

// outputs returns the list of a SELECT or of a RETURNING, or nil.
func outputs(c sqltext.Cursor) []output {
	verb := c.Verb()
	at := verb.At
	if verb.Word != "select" {
		at = c.FindOutside(at, "returning")
	}
	if !isUnderstood(verb) || !c.Is(at, "select", "returning") {
		return nil
	}
	at = c.Skip(at+1, modifiers...)
	if c.Is(at, "on") { // DISTINCT ON (...)
		at = c.Closing(at+1) + 1
	}
	var list []output
	for start := at; ; at++ {
		at = c.FindOutside(at, outputEnds...)
		// IS DISTINCT FROM, WITHIN GROUP, and keywords as names end nothing.
		if c.At(at).Kind == sqltext.Word && c.Is(at-1, "distinct", "within", "as", ".") {
			continue
		}
		if at > start {
			list = append(list, c.Tokens[start:at])
		}
		if !c.Is(at, ",") {
			return list
		}
		start = at + 1
	}
}

// isUnderstood reports whether a statement returns rows only if it has a list of outputs.
func isUnderstood(verb sqltext.Verb) bool {
	return verb.Word == "select" || verb.Is(sqltext.Writes|sqltext.Defines)
}

func isStar(o output) bool { return o[len(o)-1].Is("*") }

func (o output) String() string {
	var text strings.Builder
	for i, t := range o {
		if i > 0 && t.Offset != o[i-1].End() {
			text.WriteByte(' ')
		}
		text.WriteString(t.Text)
	}
	return text.String()
}

// endsInOperand are the words after which a name is a part of the expression, and no alias.
var endsInOperand = []string{"and", "or", "not", "is", "like", "ilike", "glob", "regexp", "in", "between", "collate", "escape", "from", "over", "div", "mod", "xor"}

// name returns what the database calls the output. Where it has no alias and is
// no column, that is a guess, which the test's keys must bear out.
func (o output) name(dialect engine.Dialect) (name string, sure bool) {
	last := o[len(o)-1]
	if len(o) == 1 {
		return sqltext.Unquote(dialect, last), last.IsName()
	}
	before := o[len(o)-2]
	isColumn := len(o)%2 == 1
	for i, t := range o {
		isColumn = isColumn && (i%2 == 0 && t.IsName() || i%2 == 1 && t.Is("."))
	}
	isAlias := (before.Kind != sqltext.Symbol || before.Is(")")) && !before.IsAny(endsInOperand...) &&
		last.IsName() && !last.IsAny("end", "null", "isnull", "notnull")
	if isColumn || before.Is("as") || isAlias {
		return sqltext.Unquote(dialect, last), isColumn || before.Is("as")
	}
	if dialect != engine.PostgreSQL {
		return o.String(), false
	}
	// PostgreSQL names a call after its function, and a cast after what is cast.
	for i, t := range o {
		if t.Is("(") && i > 0 || t.Is(":") && i > 0 {
			return sqltext.Unquote(dialect, o[i-1]), false
		}
	}
	return "?column?", false
}

func squeeze(name string) string { return strings.Join(strings.Fields(name), "") }

// order returns, for each output, the one of keys that names it.
func order(list []output, keys []string, dialect engine.Dialect) ([]string, error) {
	columns := make([]string, len(list))
	left := slices.Clone(keys)
	var unnamed []int
	// Sure names go first, so that no guess takes their key.
	for _, pass := range []bool{true, false} {
		for i, o := range list {
			name, sure := o.name(dialect)
			if sure != pass {
				continue
			}
			at := slices.Index(left, name)
			if at < 0 {
				at = slices.IndexFunc(left, func(key string) bool { return strings.EqualFold(squeeze(key), squeeze(name)) })
			}
			switch {
			case at >= 0:
				columns[i] = left[at]
				left = slices.Delete(left, at, at+1)
			case sure && slices.Contains(columns, name):
				return nil, fmt.Errorf("the query returns two columns %s; rename one with AS", model.Key(name))
			default:
				unnamed = append(unnamed, i)
			}
		}
	}
	// The database confirms that each key is a column, so a single one that is left can be no other.
	if len(unnamed) == 1 && len(left) == 1 {
		if _, sure := list[unnamed[0]].name(dialect); !sure {
			columns[unnamed[0]] = left[0]
			return columns, nil
		}
	}
	var missing []string
	for _, i := range unnamed {
		if name, sure := list[i].name(dialect); sure {
			missing = append(missing, model.Key(name))
		} else {
			missing = append(missing, list[i].String()+" (name it with AS)")
		}
	}
	switch {
	case missing != nil:
		return nil, fmt.Errorf("it does not state every column that the query returns; add %s", strings.Join(missing, ", "))
	case len(left) > 0:
		return nil, fmt.Errorf("it states the column %s, which the SQL does not return", model.Key(left[0]))
	}
	return columns, nil
}

// table returns the stated rows with their columns in the order of the SQL that c reads.
func (a *Answer) table(c sqltext.Cursor, times []string) (columns []string, rows [][]driver.Value, err error) {
	list, single := outputs(c), !c.Has(";")
	switch {
	case a.rows == nil && (!isUnderstood(c.Verb()) || !single):
		return nil, nil, errors.New(`it does not state what the query returns; add "expect rows [...]"`)
	case len(a.rows) == 0:
		for _, o := range list {
			name, _ := o.name(a.dialect)
			columns = append(columns, name)
		}
		return columns, nil, nil
	case list == nil || !single:
		return nil, nil, errors.New("the order of columns is known only for one statement, with a SELECT or RETURNING list")
	case slices.ContainsFunc(list, isStar):
		return nil, nil, errors.New("no test confirms which columns * stands for, or their order; list them in the query")
	}

	var keys []string
	for _, column := range slices.Concat(a.rows...) {
		if !slices.Contains(keys, column.Name) {
			keys = append(keys, column.Name)
		}
	}
	columns, err = order(list, keys, a.dialect)
	if err != nil {
		return nil, nil, err
	}
	rows = make([][]driver.Value, len(a.rows))
	for _, name := range columns {
		asTime := a.timeRule(name, times)
		for i, row := range a.rows {
			stated, ok := lookup(row, name)
			if !ok {
				return nil, nil, fmt.Errorf("row %d does not state the column %s", i+1, model.Key(name))
			}
			v, err := cell(stated, a.dialect, asTime)
			if err != nil {
				return nil, nil, fmt.Errorf("row %d, column %s: %w", i+1, model.Key(name), err)
			}
			rows[i] = append(rows[i], v)
		}
	}
	return columns, rows, nil
}
