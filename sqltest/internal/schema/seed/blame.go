package seed

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// keysOf returns the foreign keys that loading could break.
func (l *loader) keysOf(inputs, emptied []*input) []*foreignKey {
	var keys []*foreignKey
	for _, t := range l.tables {
		for _, key := range t.keys {
			if inputFor(inputs, key.child) != nil || inputFor(emptied, key.parent) != nil {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

func inputFor(inputs []*input, t *table) *input {
	if at := slices.IndexFunc(inputs, func(in *input) bool { return in.table == t }); at >= 0 {
		return inputs[at]
	}
	return nil
}

func (l *loader) checkKeys(keys []*foreignKey, inputs []*input) error {
	var refusal error
	if l.dialect == engine.PostgreSQL {
		refusal = l.attempt("SET CONSTRAINTS ALL IMMEDIATE")
		if !isRejection(refusal) {
			return refusal
		}
		refusal = &Error{Path: inputs[0].Path, Line: 1, Err: fmt.Errorf("at the end of the fixtures: %w", refusal)}
	}
	for _, key := range keys {
		orphans, err := l.query(l.orphanQuery(key))
		if err != nil {
			return fmt.Errorf("cannot check the foreign keys of %s: %w", key.child.name, err)
		}
		if len(orphans) > 0 {
			return blameOrphan(key, orphans[0], inputs)
		}
	}
	return refusal
}

// orphanQuery gives the values of a row that has no parent.
func (l *loader) orphanQuery(key *foreignKey) string {
	var columns, pairs []string
	for i, name := range key.columns {
		columns = append(columns, "c."+l.quote(name))
		pairs = append(pairs, "p."+l.quote(key.targets[i])+" = "+columns[i])
	}
	return fmt.Sprintf("SELECT %s FROM %s c WHERE %s IS NOT NULL AND NOT EXISTS (SELECT 1 FROM %s p WHERE %s) LIMIT 1",
		strings.Join(columns, ", "), key.child.sql, strings.Join(columns, " IS NOT NULL AND "), key.parent.sql, strings.Join(pairs, " AND "))
}

func blameOrphan(key *foreignKey, values []string, inputs []*input) error {
	err := fmt.Errorf("a foreign key of %s is violated: no row of %s has (%s) = (%s)",
		key.child.name, key.parent.name, strings.Join(key.targets, ", "), strings.Join(values, ", "))
	for _, in := range inputs {
		if in.table != key.child {
			continue
		}
		if r, found := in.find(func(r row) bool { return r.has(key.columns, values) }); found {
			c, _ := key.child.column(key.columns[0]) // the row has it
			return r.blame(in.Path, c, err)
		}
	}
	if in := inputFor(inputs, key.child); in != nil {
		return &Error{Path: in.Path, Line: 1, Name: key.columns[0], Err: err}
	}
	return &Error{Path: inputFor(inputs, key.parent).Path, Line: 1, Err: fmt.Errorf("%w; YAML replaces the rows that the migrations put in", err)}
}

// constraintQueries give the name of each constraint or index of a table, and a text that names its columns.
var constraintQueries = map[engine.Dialect]string{
	engine.PostgreSQL: `SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = {sql}::regclass
		UNION ALL SELECT relname, pg_get_indexdef(oid, 1, false) FROM pg_class JOIN pg_index ON oid = indexrelid WHERE indrelid = {sql}::regclass`,
	engine.MySQL: `SELECT index_name, column_name FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = {name} AND seq_in_index = 1
		UNION ALL SELECT constraint_name, check_clause FROM information_schema.check_constraints WHERE constraint_schema = DATABASE()`,
}

// culprit returns the column for which the database has refused a row, or nil.
func (l *loader) culprit(t *table, r row, message string) *column {
	if l.dialect == engine.PostgreSQL {
		if c := l.unreadable(t, r); c != nil {
			return c
		}
	}
	if query, ok := constraintQueries[l.dialect]; ok {
		query = strings.NewReplacer("{sql}", sqltext.QuoteString(l.dialect, t.sql), "{name}", sqltext.QuoteString(l.dialect, t.name)).Replace(query)
		constraints, _ := l.query(query) // the line alone must do, then
		for _, constraint := range constraints {
			if regexp.MustCompile("(key|constraint|CONSTRAINT) [\"'`]([^ ]*\\.)?" + regexp.QuoteMeta(constraint[0]) + "[\"'`]").MatchString(message) {
				return firstNamed(t, constraint[1], `\b%s\b`)
			}
		}
	}
	if _, subject, found := strings.Cut(message, "constraint failed: "); found {
		if c := firstNamed(t, strings.ReplaceAll(subject, t.name+".", ""), `\b%s\b`); c != nil {
			return c
		}
		// SQLite gives only the name of a check that has one.
		created, _ := l.query("SELECT sql FROM sqlite_schema WHERE name = " + sqltext.QuoteString(l.dialect, t.name))
		if len(created) > 0 {
			_, check, _ := strings.Cut(created[0][0], subject)
			return firstNamed(t, check, `\b%s\b`)
		}
	}
	return firstNamed(t, message, "(column|field) (\\S*\\.)?[\"'`]?%s([\"'`]|$)")
}

// unreadable returns the column whose type does not take its cell. PostgreSQL's messages about that name no column.
func (l *loader) unreadable(t *table, r row) *column {
	for i, c := range r.columns {
		if r.cells[i].kind != textCell {
			continue
		}
		block := fmt.Sprintf("DECLARE v %s.%s%%TYPE := %s; BEGIN END", t.sql, l.quote(c.name), sqltext.QuoteString(l.dialect, r.cells[i].text))
		if isRejection(l.attempt("DO " + sqltext.QuoteString(l.dialect, block))) {
			return c
		}
	}
	return nil
}

// firstNamed returns the column that text names first, in the form that pattern gives.
func firstNamed(t *table, text, pattern string) *column {
	var first *column
	firstAt := len(text)
	for _, c := range t.columns {
		at := regexp.MustCompile("(?i)" + fmt.Sprintf(pattern, regexp.QuoteMeta(c.name))).FindStringIndex(text)
		if at != nil && at[0] < firstAt {
			first, firstAt = c, at[0]
		}
	}
	return first
}
