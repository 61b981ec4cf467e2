package plan

import (
	"errors"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/lower/strict"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// Warnings returns the places where a case checks less than it seems to, as
// far as the source shows them, and those where the tool of its migrations would
// refuse them. Under the generator's -strict, such a case fails.
// Each message starts with "warning: ", as do those of [Unused].
func Warnings(file *File) Diagnostics {
	var warnings Diagnostics
	for _, db := range file.Databases {
		for _, w := range migrations.Warnings(file.Migrations, model.Dialects[db.Engine]) {
			warnings.Add(w.Pos, "warning: %s", w.Message)
		}
	}
	for n := range file.Root.All() {
		if n.Database == nil {
			continue
		}
		var findings []strict.Finding
		dialect := model.Dialects[n.Database.Engine]
		for _, step := range n.Setups {
			findings = append(findings, strict.Setup(step, dialect)...)
		}
		if n.Case != nil {
			findings = append(findings, strict.Case(n.Case, dialect)...)
		}
		for _, f := range findings {
			warnings.Add(f.Pos, "warning: %s", f.Message)
		}
	}
	return sorted(warnings)
}

// Unused returns the setups, queries and imports that a source declares and
// does not use. A query also counts as used if one of importers runs it.
func Unused(file *File, importers ...*File) Diagnostics {
	var warnings Diagnostics
	for _, u := range file.Unused {
		runsIt := func(importer *File) bool { return runs(importer, u.Name) }
		if u.What != "query" || !slices.ContainsFunc(importers, runsIt) {
			warnings.Add(u.Pos, "warning: %s %s is never used", u.What, u.Name)
		}
	}
	return sorted(warnings)
}

// runs reports whether a file runs a query of that name which it does not declare.
func runs(file *File, query string) bool {
	for step := range file.Root.Steps() {
		if step.Query != nil && step.Query.Name == query && !slices.Contains(file.Queries, step.Query) {
			return true
		}
	}
	return false
}

func sorted(list Diagnostics) Diagnostics {
	list, _ = errors.AsType[Diagnostics](list.Err())
	return list
}
