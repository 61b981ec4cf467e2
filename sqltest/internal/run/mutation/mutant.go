// Package mutation changes a query in one place at a time, as a mistake would.
// The classes follow Tuya, Suárez-Cabal and de la Riva, "Mutating database queries" (2007).
//
// It works on tokens and brackets, not on a grammar, so it takes any dialect.
// Now and then a mutant is therefore no valid SQL, which only the server can tell.
package mutation

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// The classes of mutants, by the names that users see.
const (
	boundary   = "boundary"
	comparison = "comparison"
	logic      = "logic"
	condition  = "condition"
	join       = "join"
	distinct   = "distinct"
	union      = "union"
	aggregate  = "aggregate"
	group      = "group"
	order      = "order"
	direction  = "direction"
	limit      = "limit"
	arithmetic = "arithmetic"
	coalesce   = "coalesce"
	null       = "null"
	in         = "in"
	exists     = "exists"
	set        = "set"
	conflict   = "conflict"
)

var classes = []string{
	boundary, comparison, logic, condition, join, distinct, union, aggregate, group, order,
	direction, limit, arithmetic, coalesce, null, in, exists, set, conflict,
}

// A Mutant is a query with one change.
type Mutant struct {
	Class string
	// Line is where the change is, in the query's file.
	Line int
	// Edits make the change. SQL is the result, and Diff shows it on one line.
	Edits     []Edit
	SQL, Diff string
	// Accepted is the reason that a comment gives why no test can notice the change.
	Accepted string
	// Key names the change within its query. The same change has the same key in what a driver,
	// an ORM or sqlc makes of the query.
	Key string
	// Rank is lower for a change that would do more harm.
	Rank int
	// DropsListed says that it drops a value from a list, which a program may make of any length.
	DropsListed bool

	// offset is the place in the query that Line stands for.
	offset int
}

// An Edit replaces the bytes of a query from Start to End.
type Edit struct {
	Start, End int
	Text       string
}

// Of returns a query's mutants in the order of their places. The error is
// [source.Diagnostics], for accepting comments that are wrong.
func Of(q *model.Query, dialect engine.Dialect) ([]Mutant, error) {
	mutants := mutate(dialect, q.SQL)
	for i := range mutants {
		mutants[i].Line = lineAt(q, mutants[i].offset)
	}
	var faults source.Diagnostics
	for _, a := range acceptances(q, dialect) {
		a.apply(mutants, &faults)
	}
	return mutants, faults.Err()
}

// OfStatement is [Of] for a statement that stands in no file. Lines count from its start.
func OfStatement(sql string, dialect engine.Dialect) ([]Mutant, error) {
	file, err := source.Decode("", []byte(sql))
	if err != nil {
		// A driver may have filled in bytes that are no text. They cannot be in a comment.
		return mutate(dialect, sql), nil
	}
	return Of(&model.Query{SQL: file.Text, End: file.At(len(file.Text)), Shipped: true}, dialect)
}

// lineAt counts back from the query's end, since its start is that of its name.
func lineAt(q *model.Query, offset int) int {
	return q.End.Line() - strings.Count(q.SQL[offset:], "\n")
}

func mutate(dialect engine.Dialect, sql string) []Mutant {
	m := &mutator{dialect: dialect, sql: sql, comments: comments(dialect, sql), seen: map[string]bool{sql: true}, kinds: map[string]int{}}
	for _, statement := range statements(dialect, sql) {
		m.writes = sqltext.VerbOf(dialect, sql[statement[0].start:last(statement).end]).Is(sqltext.Writes)
		m.clauses(statement)
	}
	slices.SortStableFunc(m.mutants, func(a, b Mutant) int { return cmp.Compare(a.offset, b.offset) })
	return m.mutants
}

// A mutator gathers the mutants of one query.
type mutator struct {
	dialect  engine.Dialect
	sql      string
	comments []span
	mutants  []Mutant
	// seen has the SQL of each, since two classes can arrive at the same.
	seen map[string]bool
	// kinds counts the changes of each kind, for their keys.
	kinds map[string]int
	// lists counts the IN lists so far, and inList is set while the values of the last are dropped.
	lists  int
	inList bool
	// writes is set within a statement that changes rows.
	writes bool
}

func (m *mutator) add(class string, edits ...Edit) { m.addAt(class, edits[0].Start, edits...) }

// addAt is for a change that starts with a comma or an operator, which may end the line before.
func (m *mutator) addAt(class string, offset int, edits ...Edit) {
	key, rank := m.key(class, edits[0]), m.rank(class, edits[0])
	edits = m.spareComments(edits)
	sql := apply(m.sql, edits)
	if !m.seen[sql] {
		m.seen[sql] = true
		m.mutants = append(m.mutants, Mutant{
			Class: class, Edits: edits, SQL: sql, Diff: m.diff(edits), Key: key, Rank: rank, DropsListed: m.inList, offset: offset,
		})
	}
}

// key counts changes of one kind, and leaves out what differs between two texts of a query: places, numbers and the length of lists.
func (m *mutator) key(class string, first Edit) string {
	kind := class + " " + strings.ToLower(strings.Trim(first.Text, "0123456789"))
	if first.Text == "" {
		kind = class + " dropped"
	}
	if m.inList {
		kind += " from list " + strconv.Itoa(m.lists)
	}
	m.kinds[kind]++
	return kind + " #" + strconv.Itoa(m.kinds[kind])
}

// byHarm has the classes, the worst first.
var byHarm = []string{
	condition, logic, comparison, exists, in, null, join, set, conflict, arithmetic,
	aggregate, group, coalesce, union, boundary, distinct, direction, order, limit,
}

// rank puts a lost filter before all else: a write's before a read's, and the whole before a part.
func (m *mutator) rank(class string, first Edit) int {
	const lostFilters = 4
	if class != condition && first.Text != "OR" {
		return lostFilters + slices.Index(byHarm, class)
	}
	rank := 0
	if !m.writes {
		rank += 2
	}
	if !sqltext.First(m.dialect, m.sql[first.Start:first.End]).Is("where") {
		rank++
	}
	return rank
}

func replace(it item, text string) Edit { return Edit{it.start, it.end, text} }

// drop removes all from first to last.
func drop(first, last item) Edit { return Edit{first.start, last.end, ""} }

func insert(at int, text string) Edit { return Edit{at, at, text} }

// spareComments cuts edits around the comments within them.
func (m *mutator) spareComments(edits []Edit) []Edit {
	var spared []Edit
	for _, e := range edits {
		for _, c := range m.comments {
			if e.Start <= c.start && c.end <= e.End {
				spared = append(spared, Edit{e.Start, c.start, e.Text})
				e = Edit{c.end, e.End, ""}
			}
		}
		spared = append(spared, e)
	}
	return spared
}

// apply makes edits, which are in order and do not overlap.
func apply(sql string, edits []Edit) string {
	out, done := "", 0
	for _, e := range edits {
		out = attach(attach(out, sql[done:e.Start]), e.Text)
		done = e.End
	}
	return attach(out, sql[done:])
}

// attach keeps two texts from running into one word, or into the start of a comment.
func attach(left, right string) string {
	if left == "" || right == "" {
		return left + right
	}
	a, b := left[len(left)-1], right[0]
	if isWordByte(a) && (isWordByte(b) || strings.IndexByte(`$:@'"`, b) >= 0) || a == '-' && b == '-' || a == '/' && b == '*' {
		return left + " " + right
	}
	return left + right
}

func isWordByte(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_' || c >= 0x80
}
