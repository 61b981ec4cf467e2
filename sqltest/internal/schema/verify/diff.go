package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

const (
	// shownDifferences and shownLines keep a report short. The second is for each side of one difference.
	shownDifferences = 12
	shownLines       = 6
)

// A difference is an item that two schemas do not have alike. One that lacks it has nil.
type difference struct{ before, now *item }

func differences(before, now *Schema) []difference {
	old, current := before.items(), now.items()
	oldByName, currentByName := before.byName(old), now.byName(current)
	// It is enough to say that a table is missing, without each of its columns.
	hasTableOf := func(byName map[string]*item, i *item) bool {
		return i.table == "" || byName[before.rules.itemKey(i.table)] != nil
	}

	var all []difference
	for i := range old {
		was := &old[i]
		is := currentByName[before.rules.itemKey(was.name)]
		if is == nil && hasTableOf(currentByName, was) || is != nil && !before.same(was.definition, is.definition) {
			all = append(all, difference{was, is})
		}
	}
	for i := range current {
		is := &current[i]
		if oldByName[before.rules.itemKey(is.name)] == nil && hasTableOf(oldByName, is) {
			all = append(all, difference{nil, is})
		}
	}
	return all
}

func (s *Schema) byName(items []item) map[string]*item {
	byName := make(map[string]*item, len(items))
	for i := range items {
		byName[s.rules.itemKey(items[i].name)] = &items[i]
	}
	return byName
}

func (s *Schema) same(a, b string) bool {
	return a == b || s.rules.spelling(a) == s.rules.spelling(b)
}

func describe(all []difference) []string {
	var lines []string
	for _, d := range all[:min(len(all), shownDifferences)] {
		lines = append(lines, d.lines()...)
	}
	if len(all) > shownDifferences {
		lines = append(lines, fmt.Sprintf("and %d more", len(all)-shownDifferences))
	}
	return lines
}

func (d difference) lines() []string {
	switch {
	case d.before == nil:
		return []string{"the " + d.now.name + " is left over" + inBrief(d.now.definition)}
	case d.now == nil:
		return []string{"the " + d.before.name + " is missing" + inBrief(d.before.definition)}
	}
	was, is := changedLines(d.before.definition, d.now.definition)
	return slices.Concat([]string{"the " + d.before.name + " differs"}, side("  before: ", was), side("  now:    ", is))
}

// inBrief shows a definition if it has one line.
func inBrief(definition string) string {
	return when(definition != "" && !strings.Contains(definition, "\n"), ": "+compare.OneLine(definition))
}

// changedLines leaves out the lines that both definitions start with and end with.
func changedLines(a, b string) (was, is []string) {
	was, is = filledLines(a), filledLines(b)
	for len(was) > 0 && len(is) > 0 && withoutSpace(was[0]) == withoutSpace(is[0]) {
		was, is = was[1:], is[1:]
	}
	for len(was) > 0 && len(is) > 0 && withoutSpace(was[len(was)-1]) == withoutSpace(is[len(is)-1]) {
		was, is = was[:len(was)-1], is[:len(is)-1]
	}
	if len(was)+len(is) == 0 { // They differ in the spaces of a string.
		return filledLines(a), filledLines(b)
	}
	return was, is
}

func filledLines(text string) []string {
	var lines []string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

func side(label string, lines []string) []string {
	if len(lines) == 0 {
		return []string{label + "(nothing)"}
	}
	if len(lines) > shownLines {
		lines = append(lines[:shownLines:shownLines], "...")
	}
	var shown []string
	for _, line := range lines {
		shown = append(shown, label+line)
		label = strings.Repeat(" ", len(label))
	}
	return shown
}
