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

func tokenize(dialect engine.Dialect, sql string) []sqltext.Token {
	tokens := slices.Collect(sqltext.Tokens(dialect, sql))
	for len(tokens) > 0 && tokens[len(tokens)-1].Is(";") {
		tokens = tokens[:len(tokens)-1]
	}
	return tokens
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
		tokens, used := tokenize(dialect, q.SQL), 0
		for at := 0; at < len(tokens); at++ {
			p := piece{Token: tokens[at]}
			if name, length := placeholder(dialect, tokens[at:]); length > 0 && q.Args != nil {
				number, err := strconv.Atoi(name[1:])
				used++
				if name == "?" {
					number, err = used, nil
				}
				if err == nil && 0 < number && number <= len(q.Args) {
					p.arg, at = &q.Args[number-1], at+length-1
				}
			}
			all = append(all, p)
		}
	}
	return all, nil
}

func texts(query []piece) []sqltext.Token {
	tokens := make([]sqltext.Token, len(query))
	for i, p := range query {
		tokens[i] = p.Token
	}
	return tokens
}

// placeholder returns the placeholder that tokens start with, if the dialect's drivers take it, and its length in tokens.
func placeholder(dialect engine.Dialect, tokens []sqltext.Token) (string, int) {
	sigil, name := tokens[0].Text, ""
	if len(tokens) > 1 && tokens[1].Kind == sqltext.Word && tokens[1].Offset == tokens[0].End() {
		name = tokens[1].Text
	}
	_, err := strconv.Atoi(name)
	numbered := err == nil
	switch {
	case dialect == engine.PostgreSQL:
		if sigil == "$" && numbered {
			return sigil + name, 2
		}
	case sigil == "?" && (!numbered || dialect == engine.MySQL):
		return sigil, 1
	case dialect != engine.MySQL && name != "" && slices.Contains([]string{"?", "$", ":", "@"}, sigil):
		return sigil + name, 2
	}
	return "", 0
}

// A matcher compares one call with the test's, token by token.
type matcher struct {
	*Answer
	sql  string
	sent []sqltext.Token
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
	return &matcher{Answer: a, sql: sql, sent: tokenize(a.dialect, sql), args: args, failed: map[[2]int]bool{}}
}

func (m *matcher) run() error {
	if m.from(0, 0) {
		return m.arguments()
	}
	where := "its end"
	if m.farthest < len(m.sent) {
		where = strconv.Quote(source.Shorten(strings.Join(strings.Fields(m.sql[m.sent[m.farthest].Offset:]), " "), 40))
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
	for ; i < len(m.query) && j < len(m.sent); i, j = i+1, j+1 {
		if m.expanded(i, j) {
			return true
		}
		if want := m.query[i]; want.arg == nil {
			if !sameToken(want.Token, m.sent[j]) {
				break
			}
		} else if name, length := placeholder(m.dialect, m.sent[j:]); length > 0 {
			m.slots, j = append(m.slots, slot{name, want.arg}), j+length-1
		} else {
			break
		}
	}
	if i == len(m.query) && j == len(m.sent) {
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
		table, i = unquote(m.query[i].Token), i+2
	}
	// Only the end of a list tells a * from a multiplication.
	if !m.query[i].Is("*") || i+1 < len(m.query) && !slices.ContainsFunc([]string{",", "from", ")", ";"}, m.query[i+1].Is) {
		return false
	}
	for j < len(m.sent) && isName(m.sent[j]) {
		if j+2 < len(m.sent) && m.sent[j+1].Is(".") && isName(m.sent[j+2]) && (table == "" || strings.EqualFold(table, unquote(m.sent[j]))) {
			j += 2
		}
		j++
		if m.from(i+1, j) {
			return true
		}
		if j == len(m.sent) || !m.sent[j].Is(",") {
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
