package versions

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// Resolve completes a plan whose migrations have been read. With complete
// unset, some could not be, and their names would only give further faults.
func Resolve(file *model.File, complete bool, faults *source.Diagnostics) {
	acrosses := acrossesOf(file, faults)
	if len(acrosses) == 0 && file.Verification == nil || !complete {
		return
	}
	var sets []*model.MigrationSet
	if file.Migrations != nil {
		sets = file.Migrations.Sets
	}
	h := newHistory(sets, faults)
	for _, across := range acrosses {
		if h.admits(file, across.Migration.Pos, "@across") {
			h.resolveAcross(file, across)
		}
	}
	if file.Verification != nil {
		h.addCases(file)
	}
}

// acrossesOf returns each @across of the file once.
func acrossesOf(file *model.File, faults *source.Diagnostics) []*model.Across {
	var all []*model.Across
	seen := map[*model.Across]bool{}
	for n := range file.Root.Cases() {
		across := n.Case.Across
		if across == nil || seen[across] || len(n.Case.Steps) == 0 {
			continue
		}
		all, seen[across] = append(all, across), true
		if _, isMatrix := n.Case.Steps[0].Check().(model.Agreement); isMatrix {
			faults.Add(across.Migration.Pos, "@across does not apply to a matrix")
		}
	}
	return all
}

// admits reports whether a file can have a directive that goes through its migrations.
func (h *history) admits(file *model.File, pos source.Pos, directive string) bool {
	isGraph := func(db *model.Database) bool { return model.Dialects[db.Engine] == engine.Cypher }
	switch {
	case file.Migrations == nil:
		h.faults.Add(pos, "%s needs the file's migrations; name them with @migrations", directive)
	case slices.ContainsFunc(file.Databases, isGraph):
		h.faults.Add(pos, "%s needs a database for each version, which Neo4j cannot give", directive)
	default:
		return true
	}
	return false
}

func (h *history) resolveAcross(file *model.File, across *model.Across) {
	pos := across.Migration.Pos
	if mode := file.Isolation; mode != engine.IsolateFresh && mode != engine.IsolateReset {
		h.faults.Add(pos, "@across needs a database of its own, which @isolation %s does not give; use fresh or reset", syntax.IsolationModes[mode])
	}
	at, ok := h.find(across.Migration)
	if !ok {
		return
	}
	across.Version = h.versions[at]
	if across.ToLast {
		at = len(h.versions)
	}
	h.requireSQL(pos, "@across", at)
}
