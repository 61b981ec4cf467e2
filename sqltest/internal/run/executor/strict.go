package executor

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/strict"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/bars"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

const strictPrefix = "strict: "

// checkSource fails the case, under -strict, for what its source shows.
func (j *judge) checkSource() {
	// That a mutant leaves a parameter unused says nothing of what the case checks.
	if !j.file.settings.Strict || j.file.settings.Mutating {
		return
	}
	// The generator lists them all.
	if warnings := migrationWarnings(j.file.plan.Migrations, j.target.traits.Dialect); len(warnings) > 0 {
		j.fail(unmet(warnings[0].Pos, strictPrefix+warnings[0].Message, nil))
	}
	var findings []strict.Finding
	for _, step := range j.file.setups(j.node) {
		findings = append(findings, strict.Setup(step, j.target.traits.Dialect)...)
	}
	for _, f := range append(findings, strict.Case(j.node.Case, j.target.traits.Dialect)...) {
		j.fail(unmet(f.Pos, strictPrefix+f.Message, nil))
	}
}

type warningsKey struct {
	migrations *model.Migrations
	dialect    engine.Dialect
}

// knownWarnings spares each case the splitting of every migration.
var knownWarnings sync.Map // warningsKey → func() []model.Warning

func migrationWarnings(m *model.Migrations, dialect engine.Dialect) []model.Warning {
	find := sync.OnceValue(func() []model.Warning { return migrations.Warnings(m, dialect) })
	known, _ := knownWarnings.LoadOrStore(warningsKey{m, dialect}, find)
	return known.(func() []model.Warning)()
}

// checkPass fails, under -strict, a check that got has passed for the wrong reason.
func (j *judge) checkPass(check model.Check, got *compare.Result) {
	if !j.file.settings.Strict {
		return
	}
	if why := j.emptyPass(check, got); why != "" {
		j.fail(unmet(check.Position(), strictPrefix+why, nil))
	}
}

func (j *judge) emptyPass(check model.Check, got *compare.Result) string {
	const noRow = `no row came back, so %s says nothing; if that is right, write "expect rows []"`
	switch c := check.(type) {
	case model.Column:
		if len(got.Rows) == 0 {
			return fmt.Sprintf(noRow, "the column "+model.Key(c.Name))
		}
	case model.Assert:
		isColumn := func(name string) bool {
			root, _, _ := strings.Cut(name, ".")
			_, isKept := j.kept.byName()[root]
			return slices.Contains(got.Names, name) || name == "$env" || !strings.HasPrefix(name, "$") && !isKept
		}
		if len(got.Rows) == 0 && slices.ContainsFunc(c.Names(), isColumn) {
			return fmt.Sprintf(noRow, "assert { "+compare.OneLine(c.Expr)+" }")
		}
	case model.Error, model.Code:
		if got.Unreached != "" {
			return "the error came before the last statement, so this never ran: " + compare.OneLine(got.Unreached)
		}
	case model.Pattern:
		// One with anchors shows in the source. Without them, only the result tells.
		if parts := len(bars.Alternatives(c.Regexp.String())); parts > 1 && parts == len(got.Names) && !bars.SpansRow(c.Regexp.String()) {
			return `this pattern has a part for each column, but its bars mean "or"; ` + strict.BarsAdvice
		}
	}
	return ""
}
