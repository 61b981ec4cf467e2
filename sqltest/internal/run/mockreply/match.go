package mockreply

import (
	"database/sql/driver"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A piece is a token of the test's query, or a parameter with its value.
type piece struct {
	sqltext.Token
	arg *engine.Arg
}

func tokenize(dialect engine.Dialect, sql string) sqltext.Cursor {
	return sqltext.Read(dialect, sql).Trimmed()
}

// pieces binds the query as the real run does, which resolves every way to write a parameter.
func pieces(dialect engine.Dialect, step *model.Step) ([]piece, error) {
	args := make([]engine.Arg, len(step.Args))
	for i, arg := range step.Args {
		args[i] = engine.Arg{Name: arg.Name, Value: arg.Value}
	}
	bound, err := sqltext.Bind(dialect, step.SQL, args)
	if err != nil {
		return nil, err
	}
	var all []piece
	for i, q := range bound {
		if i > 0 {
			all = append(all, piece{Token: sqltext.Token{Kind: sqltext.Symbol, Text: ";"}})
		}
		c, used := tokenize(dialect, q.SQL), 0
		for at := 0; at < c.Len(); at++ {
			p := piece{Token: c.At(at)}
			if place, ok := c.Placeholder(at); ok && place.Native && q.Args != nil {
				number, err := strconv.Atoi(place.Name)
				used++
				if place.Text == "?" {
					number, err = used, nil
				}
				if err == nil && 0 < number && number <= len(q.Args) {
					p.arg, at = &q.Args[number-1], at+place.Tokens-1
				}
			}
			all = append(all, p)
		}
	}
	return all, nil
}

// tokens returns those of the test's query. They come from several texts, so their offsets mean nothing.
func (a *Answer) tokens() sqltext.Cursor {
	c := sqltext.Cursor{Dialect: a.dialect}
	for _, p := range a.query {
		c.Tokens = append(c.Tokens, p.Token)
	}
	return c
}

// A matcher compares one call with the test's, token by token.
type matcher struct {
	*Answer
	sent sqltext.Cursor
	args []driver.NamedValue
	// slots holds, for each of the test's parameters, the placeholder that was sent in its place.
	slots []slot
	// farthest is the first token of sent that nothing matched.
	farthest int
	failed   map[[2]int]bool
}

type slot struct {
	placeholder string
	want        *engine.Arg
}

func newMatcher(a *Answer, sql string, args []driver.NamedValue) *matcher {
	return &matcher{Answer: a, sent: tokenize(a.dialect, sql), args: args, failed: map[[2]int]bool{}}
}

func (m *matcher) run() error {
	if m.from(0, 0) {
		return m.arguments()
	}
	where := "its end"
	if m.farthest < m.sent.Len() {
		where = strconv.Quote(source.Shorten(strings.Join(strings.Fields(m.sent.SQL[m.sent.At(m.farthest).Offset:]), " "), 40))
	}
	q := m.node.Case.Steps[0].Query
	return fmt.Errorf("the SQL differs from query %s (%s) at %s", q.Name, q.Pos, where)
}

// from reports whether the query from piece i on matches what was sent from token j on.
func (m *matcher) from(i, j int) bool {
	start, slots := [2]int{i, j}, len(m.slots)
	if m.failed[start] {
		return false
	}
	for ; i < len(m.query) && j < m.sent.Len(); i, j = i+1, j+1 {
		if m.expanded(i, j) {
			return true
		}
		if want := m.query[i]; want.arg == nil {
			if !sameToken(want.Token, m.sent.At(j)) {
				break
			}
		} else if p, ok := m.sent.Placeholder(j); ok && p.Native {
			m.slots, j = append(m.slots, slot{p.Text, want.arg}), j+p.Tokens-1
		} else {
			break
		}
	}
	if i == len(m.query) && j == m.sent.Len() {
		return true
	}
	m.farthest, m.slots, m.failed[start] = max(m.farthest, j), m.slots[:slots], true
	return false
}

func sameToken(a, b sqltext.Token) bool {
	return a.Text == b.Text || a.Kind == sqltext.Word && a.Is(b.Text)
}

var beforeColumn = []string{"select", "distinct", "all", "returning", ",", ")"}

// expanded reports whether piece i starts a * or TABLE.* that was sent as a list
// of columns, as sqlc sends it, and the rest matches.
func (m *matcher) expanded(i, j int) bool {
	if i == 0 || !slices.ContainsFunc(beforeColumn, m.query[i-1].Is) {
		return false
	}
	table := ""
	if i+2 < len(m.query) && m.query[i+1].Is(".") {
		table, i = sqltext.Unquote(m.dialect, m.query[i].Token), i+2
	}
	// Only the end of a list tells a * from a multiplication.
	if !m.query[i].Is("*") || i+1 < len(m.query) && !slices.ContainsFunc([]string{",", "from", ")", ";"}, m.query[i+1].Is) {
		return false
	}
	for m.sent.At(j).IsName() {
		if m.sent.Is(j+1, ".") && m.sent.At(j+2).IsName() && (table == "" || strings.EqualFold(table, m.sent.Name(j))) {
			j += 2
		}
		j++
		if m.from(i+1, j) {
			return true
		}
		if !m.sent.Is(j, ",") {
			break
		}
		j++
	}
	return false
}

// arguments finds each placeholder's argument by SQLite's rules, of which the other dialects' are a part.
func (m *matcher) arguments() error {
	var (
		highest  int
		ordinals = map[string]int{}
		used     = map[int]bool{}
	)
	for _, s := range m.slots {
		name := s.placeholder[1:]
		ordinal, err := strconv.Atoi(name)
		if err != nil {
			ordinal = ordinals[s.placeholder]
			if ordinal == 0 || name == "" {
				ordinal = highest + 1
				ordinals[s.placeholder] = ordinal
			}
		}
		highest = max(highest, ordinal)
		at := slices.IndexFunc(m.args, func(a driver.NamedValue) bool { return a.Name == name && name != "" })
		if at < 0 {
			at = slices.IndexFunc(m.args, func(a driver.NamedValue) bool { return a.Name == "" && a.Ordinal == ordinal })
		}
		if at < 0 {
			return fmt.Errorf("there is no argument for $%s", s.want.Name)
		}
		used[at] = true
		if !sameArgument(s.want.Value, m.args[at].Value, m.dialect) {
			return fmt.Errorf("$%s is %s in the test, and the argument is %s", s.want.Name, model.Literal(s.want.Value), show(m.args[at].Value))
		}
	}
	for at, arg := range m.args {
		if !used[at] {
			return fmt.Errorf("the query has no place for argument %d, %s", arg.Ordinal, show(arg.Value))
		}
	}
	return nil
}
