package directive

import (
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// CheckIsolation refuses a mode that the engine of db cannot honour. The plan must be complete.
func (r *Reader) CheckIsolation(db *model.Database) {
	given := r.given["@isolation"]
	if given == nil || given.Broken {
		return
	}
	arg, mode := given.Part(0), r.File.Isolation
	inTransaction := mode == engine.IsolateTransaction || mode == engine.IsolateSavepoint || mode == engine.IsolateShared
	if step := findStep(r.File.Root, func(s *model.Step) bool { return s.Go != "" }); step != nil && inTransaction {
		r.Faults.Add(step.Pos, `a Go setup has its own connections, outside the transaction of @isolation %s; use fresh, or "@migrations go:%s"`, arg.Text, step.Go)
	}
	switch dialect := model.Dialects[db.Engine]; {
	case dialect == engine.Cypher && arg.Text == "fresh":
		r.Fault(arg, "Neo4j cannot give each test a database, since its free edition has only one; use transaction or reset")
	case dialect == engine.Cypher && mode == engine.IsolateSavepoint:
		r.Fault(arg, "Neo4j has no savepoints; use transaction or shared")
	case dialect == engine.MySQL && (mode == engine.IsolateSavepoint || mode == engine.IsolateShared):
		if step := findStep(r.File.Root, commitsOnMySQL); step != nil {
			r.Fault(arg, "MySQL cannot keep one transaction for this file, since the DDL at %s commits it; "+
				"move that to @migrations, or use fresh", step.Pos)
		}
	}
}

func commitsOnMySQL(step *model.Step) bool {
	for statement := range sqltext.Split(engine.MySQL, step.SQL) {
		// A statement in a versioned comment may not run at all.
		if !sqltext.First(engine.MySQL, statement).IsName() || !sqltext.VerbOf(engine.MySQL, statement).Is(sqltext.Defines) {
			continue
		}
		if c := sqltext.Read(engine.MySQL, statement); !c.Is(c.Skip(1, "or", "replace"), "temporary") {
			return true
		}
	}
	return false
}

// findStep returns a step at or below n that matches, if there is one.
func findStep(n *model.Node, matches func(*model.Step) bool) *model.Step {
	for step := range n.Steps() {
		if matches(step) {
			return step
		}
	}
	return nil
}
