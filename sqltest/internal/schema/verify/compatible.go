package verify

import (
	"fmt"
	"regexp"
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
func Compatible(m migrations.Step, dialect engine.Dialect, before, after *Schema) Verdict {
	oldTables, newTables := before.tablesByName(), after.tablesByName()
	var breakages []breakage
	for _, old := range before.catalog.Tables {
		// Code reaches a partition through its parent.
		if old.PartitionOf != nil {
			continue
		}
		if t := newTables[before.rules.itemKey(old.SQL)]; t != nil {
			breakages = append(breakages, tableChange{before.rules, dialect, old, t, after.catalog.Routines}.breakages()...)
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
		verdict.Findings = append(verdict.Findings, b.finding(m, dialect))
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
	dialect  engine.Dialect
	old, now *catalog.Table
	// routines are those after the migration.
	routines []*catalog.Routine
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
		case !takesRows:
		case takesValue(old) && !takesValue(now):
			add(old, adviceDrop, "makes %s a generated column, which refuses a value")
		case c.isSetByTrigger(now):
		case c.refusesNull(c.now, now) && !c.refusesNull(c.old, old):
			add(old, adviceRequired, "requires a value in %s, where NULL was allowed")
		case c.isRequired(c.now, now) && !c.isRequired(c.old, old):
			add(old, adviceRequired, "requires a value in %s, which had a default")
		}
	}
	for _, now := range c.now.Columns {
		isNew := c.column(c.old, now.Name) == nil && !slices.Contains(renamed, now)
		if takesRows && isNew && c.isRequired(c.now, now) && !c.isSetByTrigger(now) {
			add(now, adviceRequired, "requires a value in the new column %s, which has no default")
		}
	}
	return all
}

func (c tableChange) column(t *catalog.Table, name string) *catalog.Column {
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

// refusesNull also knows the check by which a column is made NOT NULL without a long lock.
func (c tableChange) refusesNull(t *catalog.Table, column *catalog.Column) bool {
	// Where the database numbers a column, NULL is either refused or the way to ask for a number.
	if column.NotNull || column.Identity != catalog.NoIdentity {
		return true
	}
	if slices.ContainsFunc(column.Type.Domains, func(d *catalog.UserType) bool { return d.NotNull }) {
		return true
	}
	return slices.ContainsFunc(t.Checks, func(check *catalog.Check) bool {
		if !slices.Equal(check.Columns, []string{column.Name}) {
			return false
		}
		expression := sqltext.Read(c.dialect, check.Expression)
		name := expression.Skip(0, "(")
		return expression.Phrase(name+1, "is not null") != "" && expression.EndsAt(expression.Skip(name+4, ")"))
	})
}

// isRequired reports whether an insert fails that leaves the column out.
func (c tableChange) isRequired(t *catalog.Table, column *catalog.Column) bool {
	hasDefault := column.Default != "" && !sqltext.First(c.dialect, column.Default).Is("null") ||
		slices.ContainsFunc(column.Type.Domains, func(d *catalog.UserType) bool { return d.Default != "" })
	return !hasDefault && column.Identity == catalog.NoIdentity && column.Generated == "" && c.refusesNull(t, column)
}

// beforeInsert finds the start of a trigger that can give a new row its values.
var beforeInsert = pattern(`\bBEFORE INSERT\b`)

// isSetByTrigger reports whether a trigger assigns to the column before each insert, which is how old inserts are kept working.
func (c tableChange) isSetByTrigger(column *catalog.Column) bool {
	for _, trigger := range c.now.Triggers {
		if trigger.Disabled || !beforeInsert.MatchString(trigger.Definition) {
			continue
		}
		code := trigger.Definition
		for _, r := range c.routines {
			if mentions(trigger.Definition, r.Name) {
				code += r.Definition
			}
		}
		if pattern(`(;|\b(BEGIN|THEN|ELSE|SET))\s*NEW\.\W?` + regexp.QuoteMeta(column.Name) + `\W?\s*:?=`).MatchString(code) {
			return true
		}
	}
	return false
}

func takesValue(c *catalog.Column) bool { return c.Generated == "" && c.Identity != catalog.Always }
