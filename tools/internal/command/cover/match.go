package cover

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// A matcher finds out whose each sent statement is: a named query's, the application's own, or a test's.
type matcher struct {
	*coverage
	// named has the queries of the whole module, so that one which was not asked about is not taken for its namesake.
	named    []*query
	byName   map[string][]*query
	madeFrom map[string][]string
	// indexes are by engine, since a shape depends on the dialect.
	indexes map[string]*index
	// unnamed are the application's other statements, by their key.
	unnamed map[string]*query
}

// An index has queries and Go strings by the form of their shape.
type index struct {
	queries  map[string][]*query
	literals map[string][]*literal
	// shapes are by SQL.
	shapes map[string]trial.Shape
}

// addSent credits the named queries with the Go tests that sent them, and gathers the statements that have no name.
func (c *coverage) addSent(all []*sent) {
	if len(all) == 0 {
		return
	}
	m := c.newMatcher(all)
	var rest []*sent
	for _, s := range all {
		m.fillIn(s)
		queries := m.queriesOf(s)
		for _, q := range queries {
			// A test that holds a copy of the text would not notice an edit of the query.
			_, inTests := m.literalsOf(s)
			q.sparesTests = q.sparesTests || s.shape.Name == "" && inTests != nil
			c.credit(q, s)
		}
		if queries == nil && !s.shape.HasSystemTable() {
			rest = append(rest, s)
		}
	}
	m.addUnnamed(rest)
	c.sent = all
	c.unnamed = slices.SortedFunc(maps.Values(m.unnamed), func(a, b *query) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line), cmp.Compare(a.SQL, b.SQL), cmp.Compare(a.id, b.id))
	})
}

func (c *coverage) newMatcher(all []*sent) *matcher {
	modules := map[string]bool{}
	for _, s := range all {
		modules[s.pkg.Module] = true
		for _, call := range s.Callers {
			c.goFile(call.File) // It may be in another module.
		}
	}
	m := &matcher{
		coverage: c, named: slices.Clone(c.queries), byName: map[string][]*query{}, madeFrom: maps.Clone(c.madeFrom),
		indexes: map[string]*index{}, unnamed: map[string]*query{},
	}
	for module := range modules {
		for _, path := range filesWithExt(module, ".go") {
			c.goFile(path)
		}
		if slices.Contains(c.found.Folders, module) {
			continue
		}
		// A fault in what was not asked about is none of this run's.
		if whole, _ := survey(&discover.Found{Folders: []string{module}}); whole != nil {
			m.named = append(m.named, slices.DeleteFunc(whole.queries, func(q *query) bool { return c.files[c.resolve(q.file)] })...)
			maps.Copy(m.madeFrom, whole.madeFrom)
		}
	}
	for _, q := range m.named {
		m.byName[q.Name] = append(m.byName[q.Name], q)
	}
	return m
}

func (m *matcher) index(engine string) *index {
	if x := m.indexes[engine]; x != nil {
		return x
	}
	x := &index{queries: map[string][]*query{}, literals: map[string][]*literal{}, shapes: map[string]trial.Shape{}}
	for _, q := range m.named {
		if shape, ok := trial.ShapeOf(engine, q.withMark()); ok {
			x.shapes[q.withMark()], x.queries[shape.Form] = shape, append(x.queries[shape.Form], q)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(m.goFiles)) {
		for _, l := range m.goFiles[path].literals {
			if shape, ok := trial.ShapeOf(engine, l.text); ok {
				x.shapes[l.text], x.literals[shape.Form] = shape, append(x.literals[shape.Form], l)
			}
		}
	}
	m.indexes[engine] = x
	return x
}

// fillsIn reports whether a driver has made a statement from a query, by putting in its values.
// It has not if the Go code spells them out, as where a test seeds a table.
func (x *index) fillsIn(s *sent, query trial.Shape) bool {
	isSpelt := func(l *literal) bool { return x.shapes[l.text].Text == s.shape.Text }
	return s.SQL != "" && s.shape.FillsIn(query) && !slices.ContainsFunc(x.literals[s.shape.Form], isSpelt)
}

// literalsOf returns the Go strings that a statement is, in the application and in its tests.
func (m *matcher) literalsOf(s *sent) (inApplication, inTests []*literal) {
	x := m.index(s.Engine)
	for _, l := range x.literals[s.shape.Form] {
		switch shape := x.shapes[l.text]; {
		case shape.Name != s.shape.Name, shape.Text != s.shape.Text && !x.fillsIn(s, shape):
		case l.file.isTest:
			inTests = append(inTests, l)
		default:
			inApplication = append(inApplication, l)
		}
	}
	return inApplication, inTests
}

// fillIn gives a statement from saved output its SQL, where the Go code has that.
func (m *matcher) fillIn(s *sent) {
	if s.SQL != "" {
		return
	}
	inApplication, inTests := m.literalsOf(s)
	if all := slices.Concat(inApplication, inTests); len(all) > 0 {
		s.SQL, s.shape = all[0].text, m.index(s.Engine).shapes[all[0].text]
	}
}

// queriesOf returns the named query that a statement is. There are several only if nothing tells them apart.
func (m *matcher) queriesOf(s *sent) []*query {
	x, origin := m.index(s.Engine), m.originOf(s)
	likeness := func(q *query) int {
		own := x.shapes[q.withMark()]
		alike := []bool{own.Text == s.shape.Text, x.fillsIn(s, own), own.Form == s.shape.Form, s.shape.Expands(own), true}
		return -slices.Index(alike, true)
	}
	const filledIn = -1
	candidates := slices.Clone(m.byName[s.shape.Name])
	s.key = s.shape.FormKey()
	if candidates == nil {
		candidates = slices.DeleteFunc(slices.Clone(x.queries[s.shape.Form]), func(q *query) bool { return likeness(q) < filledIn })
	} else if files, isConfigured := m.madeFrom[origin]; isConfigured {
		candidates = slices.DeleteFunc(candidates, func(q *query) bool {
			return q.Shipped && !slices.Contains(files, m.resolve(q.file)) && filepath.Dir(m.resolve(q.file)) != origin
		})
	}
	// A pasted copy does not take the place of the query in its file.
	if s.shape.Name != "" && slices.ContainsFunc(candidates, func(q *query) bool { return q.Shipped }) {
		candidates = slices.DeleteFunc(candidates, func(q *query) bool { return !q.Shipped })
	}
	if len(candidates) == 0 {
		return nil
	}
	candidates = best(candidates, likeness)
	if s.shape.Name == "" && likeness(candidates[0]) > filledIn {
		s.key = s.shape.TextKey()
	}
	return best(candidates, func(q *query) int { return nearness(filepath.Dir(m.resolve(q.file)), origin) })
}

// originOf returns the folder of the Go code that holds a statement, or else of the code that sent it.
func (m *matcher) originOf(s *sent) string {
	from := m.resolve(s.pkg.Dir)
	if s.Callers != nil {
		from = filepath.Dir(m.goFile(s.Callers[0].File).path)
	}
	literals, _ := m.literalsOf(s)
	if literals == nil {
		return from
	}
	if len(literals) > 1 {
		literals = best(literals, func(l *literal) int {
			const linked = 1 << 16
			dir := filepath.Dir(l.file.path)
			if s.pkg.imports[discover.ImportPath(discover.ModuleRoot(dir), dir)] {
				return linked + nearness(dir, from)
			}
			return nearness(dir, from)
		})
	}
	return filepath.Dir(literals[0].file.path)
}

// best returns those with the highest score.
func best[T any](all []T, score func(T) int) (top []T) {
	high := 0
	for _, one := range all {
		switch n := score(one); {
		case top == nil || n > high:
			top, high = []T{one}, n
		case n == high:
			top = append(top, one)
		}
	}
	return top
}

// nearness scores two folders by the parents that they share, and then by the names, as sql/users and internal/users do.
func nearness(a, b string) int {
	const parent = 16
	left, right := strings.Split(filepath.ToSlash(a), "/"), strings.Split(filepath.ToSlash(b), "/")
	score := 0
	for len(left) > 0 && len(right) > 0 && left[0] == right[0] {
		left, right, score = left[1:], right[1:], score+parent
	}
	if len(left) == 0 && len(right) == 0 {
		return score + parent
	}
	for _, name := range left {
		if slices.Contains(right, name) {
			score++
		}
	}
	return score
}

// credit notes that a Go test has sent a query.
func (c *coverage) credit(q *query, s *sent) {
	q.sent = append(q.sent, s)
	key := testKey{s.pkg.ImportPath, cmp.Or(s.Test, "TestMain")}
	if q.tests[key] == nil {
		q.tests[key] = &test{Title: key.name, Source: key.pkg, Failed: c.failed[key]}
	}
}
