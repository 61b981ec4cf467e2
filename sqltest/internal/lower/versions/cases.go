package versions

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

const groupName = "verify"

// A checkOf is one check of one migration.
type checkOf struct {
	version *model.Version
	check   string
}

// addCases gives each database of the file its last group, with a group for each migration that is checked.
func (h *history) addCases(file *model.File) {
	all, known := file.Verification, len(*h.faults)
	starts := map[*model.Verify]int{}
	for _, line := range all.Lines {
		if h.admits(file, line.Pos, "@verify") {
			starts[line] = h.start(line)
		}
	}
	if len(*h.faults) > known {
		return
	}
	accepts := h.accepts(all, starts)
	parents := []*model.Node{file.Root}
	if file.Root.Database == nil {
		parents = file.Root.Children
	}
	for _, parent := range parents {
		if at := slices.IndexFunc(parent.Children, func(n *model.Node) bool { return n.Title == groupName }); at >= 0 && len(all.Lines) > 0 {
			h.faults.Add(parent.Children[at].Pos, "the cases of @verify have the name %q; give this another", groupName)
			return
		}
		var groups []*model.Node
		for i, v := range h.versions {
			if cases := casesOf(all, v, func(line *model.Verify) bool { return i >= starts[line] }, accepts); cases != nil {
				groups = append(groups, &model.Node{Title: v.Title, Pos: cases[0].Pos, Children: cases})
			}
		}
		if groups == nil {
			return
		}
		group := &model.Node{Title: groupName, Pos: all.Lines[0].Pos, Sequential: true, Children: groups}
		for n := range group.All() {
			n.Database = parent.Database
		}
		parent.Children = append(parent.Children, group)
	}
}

// start returns the index of the first version that a line checks.
func (h *history) start(line *model.Verify) (first int) {
	if line.From != nil {
		at, ok := h.find(*line.From)
		if !ok {
			return 0
		}
		first = at
		if line.After {
			first++
		}
	}
	// Go migrations that come last are in nobody's way.
	end := len(h.versions)
	for end > 1 && h.versions[end-1].Files == nil {
		end--
	}
	h.requireSQL(line.Pos, "@verify", end)
	return first
}

func (h *history) accepts(all *model.Verification, starts map[*model.Verify]int) map[checkOf]*model.Accept {
	accepts := map[checkOf]*model.Accept{}
	for _, accept := range all.Accepts {
		line := slices.IndexFunc(all.Lines, func(v *model.Verify) bool { return slices.Contains(v.Checks, accept.Check) })
		if line < 0 {
			h.faults.Add(accept.Pos, "no @verify turns on the check %s, so there is nothing to accept", source.Shorten(accept.Check, 40))
			continue
		}
		at, ok := h.find(accept.Migration)
		if !ok {
			continue
		}
		of := checkOf{h.versions[at], accept.Check}
		switch first := accepts[of]; {
		case at < starts[all.Lines[line]]:
			h.faults.Add(accept.Pos, "the @verify at line %d does not check %s, so there is nothing to accept; remove this line", all.Lines[line].Pos.Line(), of.version.Title)
		case first != nil:
			h.faults.Add(accept.Pos, "this is already accepted, at line %d", first.Pos.Line())
		default:
			accepts[of] = accept
		}
	}
	return accepts
}

// casesOf returns a migration's case for each check of the lines that cover it.
func casesOf(all *model.Verification, v *model.Version, covers func(*model.Verify) bool, accepts map[checkOf]*model.Accept) []*model.Node {
	var cases []*model.Node
	for _, line := range all.Lines {
		if v.Files == nil || !covers(line) {
			continue
		}
		for _, name := range line.Checks {
			check := model.Verified{Span: model.Span{Pos: line.Pos}, Version: v, Check: name, Accept: accepts[checkOf{v, name}]}
			step := &model.Step{Pos: line.Pos, Checks: []model.Check{check}}
			c := &model.Case{Steps: []*model.Step{step}, Skips: all.Skips, Timeout: all.Timeout}
			cases = append(cases, &model.Node{Title: name, Pos: line.Pos, Case: c})
		}
	}
	return cases
}
