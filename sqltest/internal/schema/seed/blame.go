package seed

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// keysOf returns the foreign keys that loading could break.
func (l *loader) keysOf(inputs, emptied []*input) []*catalog.ForeignKey {
	var keys []*catalog.ForeignKey
	for _, t := range l.tables {
		for _, key := range t.ForeignKeys {
			if key.Parent != nil && (inputFor(inputs, key.Table) != nil || inputFor(emptied, key.Parent) != nil) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// inputFor returns the first input whose rows may end up in t, or nil.
func inputFor(inputs []*input, t *catalog.Table) *input {
	if at := slices.IndexFunc(inputs, func(in *input) bool { return in.table.sharesRowsWith(t) }); at >= 0 {
		return inputs[at]
	}
	return nil
}

func (l *loader) checkKeys(keys []*catalog.ForeignKey, inputs []*input, undo []string) error {
	refusal := l.checkPutOff(undo)
	switch {
	case rejection.Is(refusal):
		refusal = &Error{Path: inputs[0].Path, Line: 1, Err: fmt.Errorf("at the end of the fixtures: %w", refusal)}
	case !errors.Is(refusal, errors.ErrUnsupported):
		return refusal
	default:
		refusal = nil
	}
	// No database says which row it was.
	for _, key := range keys {
		orphans, err := l.orphans(key, refusal)
		if err != nil {
			return fmt.Errorf("cannot check the foreign keys of %s: %w", key.Table.Name, err)
		}
		if len(orphans) > 0 {
			return blameOrphan(key, orphans[0], inputs)
		}
	}
	return refusal
}

// orphans returns values of the key that have no parent. A NOT VALID key may have had
// such rows all along, so of its values only those count that the server has refused.
func (l *loader) orphans(key *catalog.ForeignKey, refusal error) ([][]string, error) {
	if !key.NotValid {
		return l.query(key.Orphans(l.language) + " LIMIT 1")
	}
	refused, ok := errors.AsType[*engine.Error](refusal)
	if !ok || !strings.Contains(refused.Message, key.Name) {
		return nil, nil
	}
	all, err := l.query(key.Orphans(l.language))
	return slices.DeleteFunc(all, func(values []string) bool {
		return !strings.Contains(refused.Detail, "=("+strings.Join(values, ", ")+")")
	}), err
}

func blameOrphan(key *catalog.ForeignKey, values []string, inputs []*input) error {
	err := fmt.Errorf("a foreign key of %s is violated: no row of %s has (%s) = (%s)",
		key.Table.Name, key.Parent.Name, strings.Join(key.Targets, ", "), strings.Join(values, ", "))
	for _, in := range inputs {
		if !in.table.sharesRowsWith(key.Table) {
			continue
		}
		if r, found := in.find(func(r row) bool { return r.has(key.Columns, values) }); found {
			c, _ := in.table.column(key.Columns[0]) // the row has it
			return r.blame(in.Path, c, err)
		}
	}
	if in := inputFor(inputs, key.Table); in != nil {
		return &Error{Path: in.Path, Line: 1, Name: key.Columns[0], Err: err}
	}
	return &Error{Path: inputFor(inputs, key.Parent).Path, Line: 1, Err: fmt.Errorf("%w; YAML replaces the rows that the migrations put in", err)}
}

// constraints returns the name of each constraint or index of a table, and a text that names its columns.
func (s session) constraints(t *table) map[string]string {
	schema, err := catalog.Read(s.query, s.language, catalog.Indexes|catalog.Checks, t.Name)
	if err != nil {
		return nil // the line alone must do, then
	}
	texts := map[string]string{}
	for _, other := range schema.Tables {
		if other.SQL != t.SQL {
			continue
		}
		for _, index := range other.Indexes {
			texts[index.Name] = index.Terms[0].SQL
		}
		for _, check := range other.Checks {
			texts[check.Name] = check.Expression
		}
	}
	for _, key := range t.ForeignKeys {
		texts[key.Name] = cmp.Or(texts[key.Name], key.Columns[0])
	}
	return texts
}

// culpritInMessage returns the column that a server's message names, itself or through a constraint.
func (s session) culpritInMessage(t *table, message string) *column {
	for name, text := range s.constraints(t) {
		if regexp.MustCompile("(key|constraint|CONSTRAINT) [\"'`]([^ ]*\\.)?" + regexp.QuoteMeta(name) + "[\"'`]").MatchString(message) {
			return t.firstNamed(text, wholeWord)
		}
	}
	return t.columnInMessage(message)
}

func (t *table) columnInMessage(message string) *column {
	return t.firstNamed(message, "(column|field) (\\S*\\.)?[\"'`]?%s([\"'`]|$)")
}

const wholeWord = `\b%s\b`

// firstNamed returns the column that text names first, in the form that pattern gives.
func (t *table) firstNamed(text, pattern string) *column {
	var first *column
	firstAt := len(text)
	for _, c := range t.columns {
		at := regexp.MustCompile("(?i)" + fmt.Sprintf(pattern, regexp.QuoteMeta(c.Name))).FindStringIndex(text)
		if at != nil && at[0] < firstAt {
			first, firstAt = c, at[0]
		}
	}
	return first
}
