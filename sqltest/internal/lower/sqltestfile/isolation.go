package sqltestfile

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// checkIsolation refuses the cases that could not run, or would check nothing, in the file's mode.
func (l *lowerer) checkIsolation() {
	for _, db := range l.File.Databases {
		l.CheckIsolation(db)
	}
	mode := l.File.Isolation
	if mode == engine.IsolateFresh || mode == engine.IsolateReset {
		return
	}
	name := syntax.IsolationModes[mode]
	keepsWrites := mode == engine.IsolateShared || mode == engine.IsolateNone
	for _, c := range l.cases {
		if len(c.body.Steps) == 0 {
			continue
		}
		_, isMatrix := c.body.Steps[0].Check().(model.Agreement)
		switch {
		case c.body.IsInterleave():
			l.Faults.Add(c.pos, "an interleave needs a new database for each order, which @isolation %s does not give; use fresh or reset", name)
		case c.body.Connections() > 0 && mode != engine.IsolateNone:
			l.Faults.Add(c.pos, "this case has connections of its own, outside the transaction of @isolation %s; use fresh, reset or none", name)
		case c.body.Goals.Any() && mode != engine.IsolateTransaction:
			l.Faults.Add(c.body.Goals.Pos, "no benchmark runs under @isolation %s, so this goal would never be checked", name)
		case isMatrix && keepsWrites:
			l.Faults.Add(c.pos, "a matrix compares with a new database, which lacks the earlier writes of @isolation %s; use another mode", name)
		}
	}
	for n := range l.File.Root.Cases() {
		for _, setup := range n.Setups {
			setup.Once = keepsWrites
		}
	}
}
