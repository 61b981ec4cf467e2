package executor

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

func (t *target) answersTo(backend string) bool {
	return backend == t.name || slices.Contains(t.traits.Backends, backend)
}

// skips returns why c does not run on t, or "".
func (t *target) skips(c *model.Case) string {
	for _, skip := range c.Skips {
		reason := ""
		switch {
		case skip.When == model.Always:
			reason = cmp.Or(skip.Reason, "no reason is given")
		case t.engine == nil:
			// The engine is missing, which the case must report.
		case skip.When == model.IfCondition && (skip.Name == t.name || slices.Contains(t.traits.Conditions, skip.Name)):
			reason = fmt.Sprintf("%s (@skip-if %s)", skip.Reason, skip.Name)
		case skip.When == model.UnlessCapable && !slices.Contains(t.traits.Capabilities, skip.Name):
			reason = fmt.Sprintf("%s (%s lacks %s)", skip.Reason, t.name, skip.Name)
		case skip.When == model.UnlessBackend && !t.wanted(c):
			reason = fmt.Sprintf("it is for the backend %s, and this is %s", skip.Name, t.name)
		}
		if reason != "" {
			return skipped(skip.Pos, reason)
		}
	}
	if check, ok := c.Steps[0].Check().(model.Agreement); ok && t.name == model.Reference {
		return skipped(check.Pos, "a matrix compares another engine with embedded SQLite; choose one with sqltestgen -engine")
	}
	return ""
}

// wanted reports whether any of a case's @backend lines names t.
func (t *target) wanted(c *model.Case) bool {
	return slices.ContainsFunc(c.Skips, func(s model.Skip) bool { return s.When == model.UnlessBackend && t.answersTo(s.Name) })
}

func skipped(pos source.Pos, reason string) string { return pos.String() + ": skipped: " + reason }

// checks returns what a step must meet on t. An engine's own name wins over one that it shares.
func (t *target) checks(step *model.Step) []model.Check {
	return step.ChecksOn(t.name, t.answersTo)
}
