package seed

import (
	"path"
	"slices"
	"strings"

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

// scriptInput reads SQL only to order it. What it misses runs in the order written.
func (l *loader) scriptInput(fixture *model.Fixture) *input {
	in := &input{Fixture: fixture}
	byName := map[string][]*table{}
	for _, t := range l.tables {
		byName[strings.ToLower(t.Name)] = append(byName[strings.ToLower(t.Name)], t)
	}
	for statement := range sqltext.Split(l.language, fixture.Source.Text) {
		statement, _ = sqltext.CutInput(statement)
		inserting := false
		for token := range sqltext.Tokens(l.language, statement) {
			var named []*table
			if token.Kind != sqltext.String {
				named = byName[strings.ToLower(sqltext.Unquote(l.language, token))]
			}
			for _, t := range named {
				in.names = appendNew(in.names, t)
				if inserting {
					in.writes = appendNew(in.writes, t)
				}
			}
			inserting = token.Is("into") || token.Is("copy") || inserting && named == nil && !token.Is("(")
		}
	}
	return in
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
