package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

const (
	adviceDrop     = "release code that no longer uses it first, and then @accept this"
	adviceRename   = "add the new name beside the old one, move the code over, and drop the old one in a later release"
	adviceNarrow   = "release code that keeps to the new type first, and then @accept this; or add a column of that type and move the code over"
	adviceRequired = "give the column a default or let it be NULL, until all the code that is running gives it a value"
)

// A breakage is a change that running code would notice.
type breakage struct {
	// table and column are the names by which to find its statement. The second may be empty.
	table, column string
	what, advice  string
}

// Compatible judges whether code that was written for the schema before m works with the one after it.
func Compatible(m migrations.Step, before, after *Schema) Verdict {
	oldTables, newTables := before.tablesByName(), after.tablesByName()
	var breakages []breakage
	for _, old := range before.catalog.Tables {
		// Code reaches a partition through its parent.
		if old.PartitionOf != nil {
			continue
		}
		if t := newTables[before.rules.itemKey(old.SQL)]; t != nil {
			breakages = append(breakages, tableChange{before.rules, tableIn{old, before}, tableIn{t, after}}.breakages()...)
			continue
		}
		gone := breakage{table: old.Name, what: "drops the " + tableName(old), advice: adviceDrop}
		for _, t := range after.catalog.Tables {
			if oldTables[before.rules.itemKey(t.SQL)] == nil && slices.EqualFunc(old.Columns, t.Columns, sameName) {
				gone.what, gone.advice = fmt.Sprintf("renames the %s to %s", tableName(old), nameOf(t.Object)), adviceRename
			}
		}
		breakages = append(breakages, gone)
	}

	var verdict Verdict
	for _, b := range breakages {
		verdict.Findings = append(verdict.Findings, b.finding(m, before.dialect))
	}
	return verdict
}

func (s *Schema) tablesByName() map[string]*catalog.Table {
	tables := make(map[string]*catalog.Table, len(s.catalog.Tables))
	for _, t := range s.catalog.Tables {
		tables[s.rules.itemKey(t.SQL)] = t
	}
	return tables
}

func sameName(a, b *catalog.Column) bool { return a.Name == b.Name }

func (b breakage) finding(m migrations.Step, dialect engine.Dialect) Finding {
	f := Finding{Pos: m.Migration.File.At(0), Summary: "the migration " + b.what + ", which breaks code that is still running"}
	if s, found := b.statement(m.Up, dialect); found {
		f.Pos, f.Details = s.Pos, []compare.Section{sqlSection(s.Shown)}
	}
	f.Details = append(f.Details, safeWay(b.advice))
	return f
}

// statement guesses which one has made the change: the last that changes a table and names the column, or else the nearest to that.
func (b breakage) statement(up []migrations.Statement, dialect engine.Dialect) (best migrations.Statement, found bool) {
	bestScore := 0
	for _, s := range up {
		if s.Own || !mentions(s.SQL, b.table) {
			continue
		}
		c, score := sqltext.Read(dialect, s.SQL), 1
		if c.Is(1, "table") || c.Is(0, "drop") {
			score++
		}
		if b.column != "" && mentions(s.SQL, b.column) || b.column == "" && c.Has("drop", "rename") {
			score += 2
		}
		if score >= bestScore {
			best, bestScore = s, score
		}
	}
	return best, bestScore > 0
}

// A tableChange is a table before and after a migration. Either may be a view.
type tableChange struct {
	rules    dialectRules
	old, now tableIn
}

func (c tableChange) breakages() []breakage {
	// SQLite tells the columns of no view while one is broken.
	if c.now.Kind == catalog.View && c.now.Columns == nil {
		return nil
	}
	var all []breakage
	add := func(column *catalog.Column, advice, format string, args ...any) {
		name := nameOf(c.old.Object) + "." + column.Name
		all = append(all, breakage{c.old.Name, column.Name, fmt.Sprintf(format, append([]any{name}, args...)...), advice})
	}
	takesRows := c.old.Kind == catalog.Ordinary && c.now.Kind == catalog.Ordinary
	var renamed []*catalog.Column
	for i, old := range c.old.Columns {
		now := c.column(c.now, old.Name)
		switch successor := c.successor(i); {
		case now == nil && successor != nil:
			renamed = append(renamed, successor)
			add(old, adviceRename, "replaces the column %s with %s", successor.Name)
		case now == nil:
			add(old, adviceDrop, "drops the column %s")
		case len(lostLabels(old.Type, now.Type)) > 0:
			add(old, adviceDrop, "narrows the type of %s: it loses the value %s", strings.Join(quoted(lostLabels(old.Type, now.Type)), " and "))
		case !holds(c.rules, now.Type, old.Type):
			add(old, adviceNarrow, "narrows the type of %s from %s to %s", shownType(old.Type, now.Type), shownType(now.Type, old.Type))
		case !holdsCharacters(now.Charset, old.Charset):
			add(old, adviceNarrow, "narrows the character set of %s from %s to %s", old.Charset, now.Charset)
		case !takesRows:
		case takesValue(old) && !takesValue(now):
			add(old, adviceDrop, "makes %s a generated column, which refuses a value")
		case c.now.isSetByTrigger(now):
		case c.now.refusesNull(now) && !c.old.refusesNull(old):
			add(old, adviceRequired, "requires a value in %s, where NULL was allowed")
		case c.now.isRequired(now) && !c.old.isRequired(old):
			add(old, adviceRequired, "requires a value in %s, which had a default")
		case c.now.isRequired(now) && c.old.isSetByTrigger(old):
			add(old, adviceRequired, "requires a value in %s, which a trigger gave")
		}
	}
	for _, now := range c.now.Columns {
		isNew := c.column(c.old, now.Name) == nil && !slices.Contains(renamed, now)
		if takesRows && isNew && c.now.isRequired(now) && !c.now.isSetByTrigger(now) {
			add(now, adviceRequired, "requires a value in the new column %s, which has no default")
		}
	}
	return all
}

func (c tableChange) column(t tableIn, name string) *catalog.Column {
	if column := t.Column(name); column != nil {
		return column
	}
	for _, column := range t.Columns {
		if c.rules.columnKey(column.Name) == c.rules.columnKey(name) {
			return column
		}
	}
	return nil
}

// successor returns the new column that has the place and the type of old column i, as one that was renamed has, or nil.
func (c tableChange) successor(i int) *catalog.Column {
	if i >= len(c.now.Columns) {
		return nil
	}
	now := c.now.Columns[i]
	if c.column(c.old, now.Name) != nil || now.Type.Declared != c.old.Columns[i].Type.Declared {
		return nil
	}
	return now
}
