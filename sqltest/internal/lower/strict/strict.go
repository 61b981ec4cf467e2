// Package strict finds the places where a source shows that a case checks less
// than it seems to. They are warnings, and under -strict they fail the case.
package strict

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/bars"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Finding is one place where a case checks less than it seems to.
type Finding struct {
	Pos     source.Pos
	Message string
}

// BarsAdvice ends a message about a pattern's bars.
const BarsAdvice = `write \| between columns, or put alternatives in parentheses`

// Setup returns what the source shows of a setup.
func Setup(step *model.Step, dialect engine.Dialect) []Finding {
	return unusedArgs(step, []*model.Step{step}, nil, dialect)
}

// Case returns what the source shows of a case, apart from its setups.
func Case(c *model.Case, dialect engine.Dialect) []Finding {
	switch check := c.Steps[0].Check().(type) {
	case model.Prepared:
		return unseenBySqlc(check.Query, dialect)
	case model.Verified:
		return nil
	}
	var (
		findings []Finding
		// users are the steps that take the test's own parameters, and named those that asserts read.
		users []*model.Step
		named []string
	)
	for i, step := range c.Steps {
		if !hasStatement(dialect, step.SQL) && step.Action != model.Await {
			findings = append(findings, Finding{step.Pos, "there is no statement to run"})
		}
		findings = append(findings, unseenBySqlc(step.Query, dialect)...)
		if i == 0 || step.Query == nil {
			users = append(users, step)
		} else {
			findings = append(findings, Setup(step, dialect)...)
		}
		checks := slices.Clip(step.Checks)
		for _, o := range step.Overrides {
			checks = append(checks, o.Check)
		}
		for _, check := range checks {
			if assert, ok := check.(model.Assert); ok {
				named = append(named, assert.Names()...)
			}
			if bars.SpansRow(patternOf(check)) {
				findings = append(findings, Finding{check.Position(), `this pattern's bars mean "or", so any one part passes it; ` + BarsAdvice})
			}
		}
	}
	return append(findings, unusedArgs(c.Steps[0], users, named, dialect)...)
}

func patternOf(check model.Check) string {
	switch c := check.(type) {
	case model.Pattern:
		return c.Regexp.String()
	case model.Error:
		return strings.TrimSpace(c.Pattern)
	case model.Notice:
		return strings.TrimSpace(c.Pattern)
	}
	return ""
}

func hasStatement(dialect engine.Dialect, sql string) bool {
	for t := range sqltext.Tokens(dialect, sql) {
		if !t.Is(";") {
			return true
		}
	}
	return false
}

// unusedArgs finds the arguments of step that neither the SQL of users takes nor an assert names.
func unusedArgs(step *model.Step, users []*model.Step, named []string, dialect engine.Dialect) []Finding {
	if len(step.Args) == 0 {
		return nil
	}
	given := make([]string, len(step.Args))
	for i, arg := range step.Args {
		given[i] = arg.Name
	}
	used := map[string]bool{}
	var known []string
	for _, user := range users {
		for _, p := range sqltext.Parameters(dialect, user.SQL) {
			if name := "$" + p.Spelling(); !slices.Contains(known, name) {
				known = append(known, name)
			}
			if at := p.Find(given); at >= 0 {
				used[given[at]] = true
			}
		}
	}
	for _, name := range named {
		root, _, _ := strings.Cut(name, ".")
		if parameter, ok := strings.CutPrefix(root, "$"); ok {
			used[parameter] = true
		}
	}
	var findings []Finding
	for _, arg := range step.Args {
		if used[arg.Name] {
			continue
		}
		hint := source.Suggest("$"+arg.Name, slices.DeleteFunc(slices.Clone(known), func(name string) bool { return used[name[1:]] }))
		if hint == "" && known != nil {
			hint = "; the query takes " + strings.Join(known, ", ")
		}
		findings = append(findings, Finding{arg.Pos, fmt.Sprintf("nothing uses the parameter $%s%s", arg.Name, hint)})
	}
	return findings
}
