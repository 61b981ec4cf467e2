package rowmaker

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

const (
	// maxCombinations is how many one question may cover, and maxAnswers how many of those that pass it gives.
	maxCombinations = 50_000
	maxAnswers      = 16
	// maxQuestions is for one group of rules.
	maxQuestions = 200
	// nullCost and defaultCost are for giving a value to a column that would have been NULL, or have had its default.
	// A candidate's place in its list is below either.
	nullCost, defaultCost = 1000, 2000
)

// A group is some rules that share free columns, and so must be met together.
type group struct {
	rules []*rule
	free  []*column
}

// groups leaves out the rules that have no free column. The INSERT judges those.
func (d *draft) groups(rules []*rule) []group {
	var groups []group
	for _, r := range rules {
		merged := group{free: slices.DeleteFunc(slices.Clone(r.columns), func(c *column) bool { return !d.isFree(c) })}
		if len(merged.free) == 0 {
			continue
		}
		groups = slices.DeleteFunc(groups, func(g group) bool {
			if !overlap(g.free, merged.free) {
				return false
			}
			merged.rules, merged.free = append(merged.rules, g.rules...), union(g.free, merged.free)
			return true
		})
		merged.rules = append(merged.rules, r)
		groups = append(groups, merged)
	}
	return groups
}

func overlap(a, b []*column) bool {
	return slices.ContainsFunc(a, func(c *column) bool { return slices.Contains(b, c) })
}

func union(a, b []*column) []*column {
	all := slices.Clone(a)
	for _, c := range b {
		all = addColumn(all, c)
	}
	return all
}

// options are the choices that each free column still has, the best first. Any other column has its draft's.
type options map[*column][]choice

// A search looks for the choices of one group.
type search struct {
	*job
	draft     *draft
	questions int
}

// satisfy changes the choices of a group's columns as little as its rules allow.
func (j *job) satisfy(d *draft, g group) error {
	s := &search{job: j, draft: d}
	question := s.question(g.rules, nil)
	key := fmt.Sprint(d.table.SQL, d.n, question)
	for _, c := range g.free {
		key += fmt.Sprint(c.index, d.needsValue(c), d.choices[c.index].origin)
	}
	// A lesson's rules read the table, and its refusals may be of an answer that was kept.
	mayKeep := len(d.lesson.messages)+len(d.lesson.rules) == 0
	if known, ok := j.solutions.Load(key); ok && mayKeep {
		for i, c := range g.free {
			d.choices[c.index] = known.([]choice)[i]
		}
		return nil
	}
	if err := s.run(g); err != nil {
		return err
	}
	if mayKeep && !sqltext.NamesClock(j.syntax, question) {
		var chosen []choice
		for _, c := range g.free {
			chosen = append(chosen, d.choices[c.index])
		}
		j.solutions.Store(key, chosen)
	}
	return nil
}

func (s *search) run(g group) error {
	usual, err := s.answers(g.rules, nil)
	if len(usual) > 0 || err != nil {
		return err
	}
	all := options{}
	for _, c := range g.free {
		all[c] = s.optionsOf(c, g)
	}
	rules := slices.Clone(g.rules)
	slices.SortStableFunc(rules, func(a, b *rule) int { return cmp.Compare(len(b.columns), len(a.columns)) })
	solution, err := s.solve(rules, all)
	if solution == nil && err == nil {
		solution, err = s.solveMost(g.rules, all)
	}
	for c, chosen := range solution {
		s.draft.choices[c.index] = chosen[0]
	}
	return err
}

// solveMost meets the rules that can be met, so that the INSERT is refused for one that cannot.
func (s *search) solveMost(rules []*rule, all options) (best options, err error) {
	var met []*rule
	for _, r := range rules {
		s.questions = maxQuestions * 3 / 4
		solution, err := s.solve(append(slices.Clip(met), r), all)
		if err != nil {
			return nil, err
		}
		if solution != nil {
			met, best = append(met, r), solution
		}
	}
	return best, nil
}

func (s *search) optionsOf(c *column, g group) []choice {
	d := s.draft
	var own, others constants
	spread, isCompared := min(len(g.free), 6), false
	for _, r := range g.rules {
		if !slices.Contains(r.compared, c) {
			others.merge(r.constants)
			continue
		}
		isCompared = true
		for _, beside := range r.compared {
			if chosen := d.choices[beside.index]; beside != c && (!d.isFree(beside) || chosen.origin == fromDefault && !beside.isNumbered()) {
				own.add(s.syntax, chosen.sql)
			}
		}
		own.merge(r.constants)
		if slices.Contains(d.lesson.rules, r) {
			spread = 40 // the table holds some of the values
		}
	}
	if c.kind != textKind {
		own.merge(others) // of a < b AND b < 0, the second rule bounds a
	}
	texts := []string{s.slotOf(c).value(d.n)}
	if isCompared {
		texts = s.slotOf(c).candidates(d.n, spread, own)
	}
	usual := d.choices[c.index]
	list := []choice{usual}
	add := func(next choice) {
		if next != usual {
			list = append(list, next)
		}
	}
	if c.keyCount > 0 && !slices.Contains(d.lesson.distrusted, c) {
		add(choice{fromParent, s.standIn(d, c)})
	}
	for _, text := range texts {
		if isCompared || usual == null && len(list) == 1 || usual.origin == fromDefault {
			add(choice{fromLiteral, s.dialect.literal(c.kind, text)})
		}
	}
	if !d.needsValue(c) {
		add(null)
	}
	return list
}

// solve returns options with one choice for each column of the rules, or nil. It asks for
// as many columns at once as a question can cover, and goes back if the rest cannot follow.
func (s *search) solve(rules []*rule, all options) (options, error) {
	if len(rules) == 0 {
		return all, nil
	}
	asked := all.only(rules[0].columns)
	for _, r := range rules[1:] {
		if wider := all.only(union(slices.Collect(maps.Keys(asked)), r.columns)); wider.combinations() <= maxCombinations {
			asked = wider
		}
	}
	var now, later []*rule
	for _, r := range rules {
		if slices.ContainsFunc(r.columns, func(c *column) bool { return all[c] != nil && asked[c] == nil }) {
			later = append(later, r)
		} else {
			now = append(now, r)
		}
	}
	for asked.combinations() > maxCombinations {
		asked, _ = asked.halves()
	}
	answers, err := s.answers(now, asked)
	for _, answer := range answers {
		narrowed := maps.Clone(all)
		maps.Copy(narrowed, answer)
		if solution, err := s.solve(later, narrowed); solution != nil || err != nil {
			return solution, err
		}
	}
	return nil, err
}

func (o options) only(columns []*column) options {
	some := options{}
	for _, c := range columns {
		if o[c] != nil {
			some[c] = o[c]
		}
	}
	return some
}

func (o options) columns() []*column {
	return slices.SortedFunc(maps.Keys(o), func(a, b *column) int { return a.index - b.index })
}

func (o options) combinations() int {
	count := 1
	for _, list := range o {
		count = min(count*len(list), 2*maxCombinations)
	}
	return count
}

// halves parts the longest list.
func (o options) halves() (better, worse options) {
	longest := slices.MaxFunc(o.columns(), func(a, b *column) int { return len(o[a]) - len(o[b]) })
	middle := (len(o[longest]) + 1) / 2
	better, worse = maps.Clone(o), maps.Clone(o)
	better[longest], worse[longest] = o[longest][:middle], o[longest][middle:]
	return better, worse
}

// answers returns the best combinations that meet the rules.
func (s *search) answers(rules []*rule, asked options) ([]options, error) {
	if s.questions++; s.questions > maxQuestions {
		return nil, nil
	}
	rows, err := s.ask(s.question(rules, asked))
	if rejection.Is(err) {
		return s.answersAround(rules, asked)
	}
	var answers []options
	for _, row := range rows {
		answer := options{}
		for i, c := range asked.columns() {
			cost, _ := strconv.Atoi(row[i+1]) // the question has put it there
			answer[c] = asked[c][cost%nullCost:][:1]
		}
		answers = append(answers, answer)
	}
	return answers, err
}

// answersAround is for a candidate on which a rule raises an error, as a cast or a division may.
func (s *search) answersAround(rules []*rule, asked options) ([]options, error) {
	if asked.combinations() == 1 {
		return nil, nil
	}
	better, worse := asked.halves()
	if answers, err := s.answers(rules, better); len(answers) > 0 || err != nil {
		return answers, err
	}
	return s.answers(rules, worse)
}

// question returns a query for the combinations that meet the rules: the whole cost of each, and that of each asked column.
func (s *search) question(rules []*rule, asked options) string {
	var columns []*column
	var tests []string
	for _, r := range rules {
		// The line break ends a comment.
		columns, tests = union(columns, r.columns), append(tests, "("+r.sql+"\n) IS NOT FALSE")
	}
	var tables []string
	for _, c := range columns {
		list := asked[c]
		if list == nil {
			list = s.draft.choices[c.index:][:1]
		}
		selects := make([]string, len(list))
		for i, option := range list {
			selects[i] = fmt.Sprintf("SELECT %d AS sqltest_cost, %s AS %s", i+s.cost(c, option), s.dialect.typed(c, option.sql), c.sql)
		}
		tables = append(tables, fmt.Sprintf("(%s) c%d", strings.Join(selects, " UNION ALL "), c.index))
	}
	costs, order := []string{"0"}, []string{"1"}
	for i, c := range asked.columns() {
		costs, order = append(costs, fmt.Sprintf("c%d.sqltest_cost", c.index)), append(order, strconv.Itoa(i+2))
	}
	results := append([]string{strings.Join(costs, " + ")}, costs[1:]...)
	return fmt.Sprintf("SELECT %s FROM %s WHERE %s ORDER BY %s LIMIT %d",
		strings.Join(results, ", "), strings.Join(tables, ", "), strings.Join(tests, " AND "), strings.Join(order, ", "), maxAnswers)
}

func (s *search) cost(c *column, option choice) int {
	switch usual := s.draft.choices[c.index]; {
	case option == usual:
		return 0
	case usual.origin == fromDefault:
		return defaultCost
	case usual == null, option == null, usual.origin == fromParent:
		return nullCost
	}
	return 0
}
