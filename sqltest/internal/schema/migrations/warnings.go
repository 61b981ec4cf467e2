package migrations

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// maxWarnings is for one folder. One that another runner applies may have something in every file.
const maxWarnings = 5

// Warnings returns where the tool of a set would refuse what we run, or would pass over a mark. m may be nil.
func Warnings(m *model.Migrations, syntax engine.Dialect) []model.Warning {
	if m == nil {
		return nil
	}
	var all []model.Warning
	for _, set := range m.Sets {
		s := newScript(syntax, set)
		if !s.layout.anyTool {
			_, _ = s.steps() // running them reports a fault
		}
		found := slices.Concat(set.Warnings, s.warnings)
		for i, w := range found[:min(len(found), maxWarnings)] {
			w.Message += "; if the application has a runner of its own, write " + model.OwnPrefix + cmp.Or(set.Written, set.Path)
			if i == maxWarnings-1 && len(found) > maxWarnings {
				w.Message += fmt.Sprintf(" (and %d more in this folder)", len(found)-maxWarnings)
			}
			all = append(all, w)
		}
	}
	return all
}
