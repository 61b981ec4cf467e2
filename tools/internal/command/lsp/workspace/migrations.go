package workspace

import (
	"cmp"
	"path/filepath"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// historyArguments completes an argument of a directive that names migrations. written are those before it.
// It reports false for any other argument.
func historyArguments(f *File, directive string, written []string) ([]Candidate, bool) {
	last := ""
	if len(written) > 0 {
		last = written[len(written)-1]
	}
	switch {
	case directive == "@verify" && (last == "since" || last == "after"):
		return migrationsOf(f), true
	case directive == "@verify":
		return append(plainCandidates(ClassConstant, "", syntax.MigrationChecks), plainCandidates(ClassKeyword, "", []string{"since", "after"})...), true
	case (directive == "@accept" || directive == "@across") && last == "":
		return migrationsOf(f), true
	}
	return nil, false
}

// migrationsOf returns the versions of the migrations that a source names.
func migrationsOf(f *File) []Candidate {
	var found []Candidate
	for item := range f.Root().Parts() {
		if item.Kind != syntax.Directive || item.Text != "@migrations" {
			continue
		}
		for arg := range item.Parts() {
			sets, _ := plan.Migrations(filepath.Dir(f.Path), arg.Text) // the source's diagnostics have the faults
			for _, set := range sets {
				for _, m := range set.Files {
					found = append(found, Candidate{Label: cmp.Or(m.Number, m.Name), Class: ClassConstant, Detail: m.Name})
				}
			}
		}
	}
	return found
}
