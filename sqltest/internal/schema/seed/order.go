package seed

import (
	"path"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// An input is an SQL file, or the rows that a file has for one table.
type input struct {
	*model.Fixture
	// table and rows are nil for SQL.
	table *table
	rows  func(use func(row) error) error
	// writes are the tables that it adds rows to, and names those that SQL may read.
	writes, names []*table
}

func (l *loader) inputsOf(fixture *model.Fixture) ([]*input, error) {
	if formatOf(fixture.Path) == sqlFormat {
		return []*input{l.scriptInput(fixture)}, nil
	}
	t, err := l.tables.forFile(strings.TrimSuffix(path.Base(fixture.Path), path.Ext(fixture.Path)))
	if err != nil {
		err = &Error{Path: fixture.Path, Line: 1, Err: err}
	}
	if formatOf(fixture.Path) == csvFormat {
		rows := func(use func(row) error) error { return csvRows(fixture, t, use) }
		return []*input{{Fixture: fixture, table: t, writes: []*table{t}, rows: rows}}, err
	}
	return l.tables.yamlInputs(fixture, t, err, pieceBytes)
}

// scriptInput reads SQL only to order it, and to know whose sequences to move. What it misses runs in the order written.
func (l *loader) scriptInput(fixture *model.Fixture) *input {
	r := scriptReader{input: &input{Fixture: fixture}, language: l.language, byName: map[string][]*table{}}
	for _, t := range l.tables {
		r.byName[strings.ToLower(t.Name)] = append(r.byName[strings.ToLower(t.Name)], t)
	}
	for statement := range sqltext.Split(l.language, fixture.Source.Text) {
		statement, _ = sqltext.CutInput(statement)
		r.read(statement)
	}
	return r.input
}

// A scriptReader notes the tables of a script in its input.
type scriptReader struct {
	*input
	language engine.Dialect
	// byName has the tables by their names in lower case.
	byName map[string][]*table
}

func (r scriptReader) read(sql string) {
	isBlock := sqltext.First(r.language, sql).Is("do")
	// target is the name after INTO or COPY, part by part. wantsPart says that the next token is one.
	var target []string
	wantsPart := false
	for token := range sqltext.Tokens(r.language, sql) {
		name := ""
		if token.Kind != sqltext.String {
			name = strings.ToLower(sqltext.Unquote(r.language, token))
		} else if isBlock {
			r.read(sqltext.Unquote(r.language, token))
		}
		for _, t := range r.byName[name] {
			r.names = appendNew(r.names, t)
		}
		switch {
		case wantsPart && target == nil && token.IsAny("only", "table"):
		case wantsPart:
			target, wantsPart = append(target, name), false
		case target != nil && token.Is("."):
			wantsPart = true
		case target != nil:
			r.noteWrite(target)
			target = nil
		default:
			wantsPart = token.IsAny("into", "copy")
		}
	}
}

// noteWrite takes a name with no schema for a table of any, since the script may have set its own path.
func (r scriptReader) noteWrite(parts []string) {
	last := len(parts) - 1
	for _, t := range r.byName[parts[last]] {
		if last == 0 || t.Schema == "" || strings.EqualFold(t.Schema, parts[last-1]) {
			r.writes = appendNew(r.writes, t)
		}
	}
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// inOrder returns the inputs as written, but each after those whose rows it needs.
func inOrder(written []*input) []*input {
	needs := map[*input][]*input{}
	for at, in := range written {
		for i, other := range written {
			if i != at && in.follows(other, i < at, written[:at]) {
				needs[in] = append(needs[in], other)
			}
		}
	}
	var sorted []*input
	placed := map[*input]bool{}
	waits := func(in *input) bool {
		return slices.ContainsFunc(needs[in], func(other *input) bool { return !placed[other] })
	}
	for left := slices.Clone(written); len(left) > 0; {
		// Tables that need each other must load with no script between them, in one transaction.
		inCircle := slices.ContainsFunc(sorted, waits)
		at := slices.IndexFunc(left, func(in *input) bool { return !waits(in) && (in.table != nil || !inCircle) })
		if at < 0 {
			at = max(slices.IndexFunc(left, func(in *input) bool { return in.table != nil }), 0)
		}
		placed[left[at]], sorted = true, append(sorted, left[at])
		left = slices.Delete(left, at, at+1)
	}
	return sorted
}

// follows reports whether in must run after other. before are the inputs that are written before in.
func (in *input) follows(other *input, otherIsBefore bool, before []*input) bool {
	scripts := in.table == nil && other.table == nil
	for _, t := range other.writes {
		switch {
		case slices.Contains(in.writes, t):
			if otherIsBefore {
				return true
			}
		case scripts && !otherIsBefore && slices.ContainsFunc(before, func(b *input) bool { return slices.Contains(b.writes, t) }):
			// Their author has ordered the scripts, and this one may do with the rows so far.
		case in.refersTo(t), !scripts && slices.Contains(in.names, t):
			return true
		}
	}
	return false
}

func (in *input) refersTo(parent *table) bool {
	return slices.ContainsFunc(in.writes, func(t *table) bool {
		return slices.ContainsFunc(t.ForeignKeys, func(k *catalog.ForeignKey) bool { return k.Parent == parent.Table })
	})
}
