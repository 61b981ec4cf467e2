package verify

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// Down judges whether the down migration undoes m, which db has had. It must have one.
func Down(ctx context.Context, db Database, m migrations.Step, before, after *Schema) (Verdict, error) {
	down, err := m.Down()
	if err != nil {
		return Verdict{}, err
	}
	if err := db.Run(ctx, down...); err != nil {
		finding, err := failure("the down migration fails", err)
		return Verdict{Findings: []Finding{finding}}, err
	}

	now, err := ReadSchema(ctx, db)
	if err != nil {
		return Verdict{}, err
	}
	verdict := Verdict{Findings: leftovers(startOf(down, m), before, after, now)}
	if err := db.Run(ctx, m.Again()...); err != nil {
		finding, err := failure("the migration cannot be applied again after its down migration", err)
		verdict.Findings = append(verdict.Findings, finding)
		return verdict, err
	}
	return verdict, nil
}

// startOf returns the place of a down migration, which may be empty.
func startOf(down []migrations.Statement, m migrations.Step) source.Pos {
	switch {
	case len(down) > 0:
		return down[0].Pos
	case m.Migration.Down != nil:
		return m.Migration.Down.Pos
	}
	return m.Migration.File.At(0)
}

// leftovers says how the schema that the down migration has left is not the one before.
func leftovers(pos source.Pos, before, after, now *Schema) []Finding {
	all := differences(before, now)
	var findings []Finding
	for _, enum := range before.catalog.UserTypes {
		kept := keptLabels(enum, after, now)
		if kept == nil {
			continue
		}
		all = slices.DeleteFunc(all, func(d difference) bool { return d.before != nil && d.before.name == typeName(enum) })
		findings = append(findings, Finding{
			Pos:     pos,
			Summary: fmt.Sprintf("the enum %s keeps the value %s, which PostgreSQL cannot drop", nameOf(enum.Object), strings.Join(quoted(kept), " and ")),
			Details: []compare.Section{safeWay("add the value with IF NOT EXISTS and @accept this; or let the down migration make the type anew without it")},
		})
	}
	if len(all) == 0 {
		return findings
	}
	return slices.Insert(findings, 0, Finding{
		Pos:     pos,
		Summary: "the down migration leaves another schema than there was before the migration",
		Details: []compare.Section{{Title: "differences", Lines: describe(all)}},
	})
}

// keptLabels returns the values that the migration has added to an enum, if they are all that it still differs in.
func keptLabels(enum *catalog.UserType, after, now *Schema) []string {
	var old, kept []string
	for _, label := range now.labelsOf(enum) {
		switch {
		case slices.Contains(enum.Labels, label):
			old = append(old, label)
		case slices.Contains(after.labelsOf(enum), label):
			kept = append(kept, label)
		default:
			return nil
		}
	}
	if !slices.Equal(old, enum.Labels) {
		return nil
	}
	return kept
}

// labelsOf returns the values that an enum of another schema has in this one.
func (s *Schema) labelsOf(enum *catalog.UserType) []string {
	for _, u := range s.catalog.UserTypes {
		if u.Object == enum.Object {
			return u.Labels
		}
	}
	return nil
}
