// Package mockreply turns what a .scaf test states into the reply that a mock
// gives. It invents nothing: what the test does not state is refused.
package mockreply

import (
	"cmp"
	"database/sql/driver"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/bars"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// An Answer is one test's query, its parameters and its result.
type Answer struct {
	file    *model.File
	node    *model.Node
	dialect engine.Dialect
	query   []piece

	failure error
	// rows are nil if the test states none, which "expect rows []" does.
	rows [][]model.Column
	// partial is set if the test says nothing of the rows after the first.
	partial bool
}

// Of returns the answer of the test called name, or why it has none.
func Of(file *model.File, name string) (*Answer, error) {
	n, err := find(file, name)
	if err != nil {
		return nil, err
	}
	a := &Answer{file: file, node: n, dialect: model.Dialects[n.Database.Engine]}
	if err := a.read(); err != nil {
		return nil, a.refuse(err)
	}
	return a, nil
}

// String names the test, with its position.
func (a *Answer) String() string { return fmt.Sprintf("%s: %q", a.node.Pos, title(a.node)) }

func (a *Answer) refuse(why error) error {
	return fmt.Errorf("%s: error: cannot mock %q: %w", a.node.Pos, title(a.node), why)
}

func title(n *model.Node) string {
	var titles []string
	for _, level := range n.Path()[1:] {
		titles = append(titles, level.Title)
	}
	return strings.Join(titles, "/")
}

// find takes a test's path as written or as go test prints it, or else an end of one.
func find(file *model.File, name string) (*model.Node, error) {
	var (
		whole, ends []*model.Node
		known       []string
	)
	for n := range file.Root.Cases() {
		written, printed := "/"+title(n), ""
		for _, level := range n.Path()[1:] {
			printed += "/" + level.Name
		}
		if written == "/"+name || printed == "/"+name {
			whole = append(whole, n)
		} else if strings.HasSuffix(written, "/"+name) || strings.HasSuffix(printed, "/"+name) {
			ends = append(ends, n)
		}
		known = append(known, written[1:], n.Title)
	}
	if whole == nil {
		whole = ends
	}
	switch len(whole) {
	case 0:
		return nil, fmt.Errorf("%s: error: there is no test %q%s", file.Root.Pos, name, source.Suggest(name, known))
	case 1:
		return whole[0], nil
	}
	return nil, fmt.Errorf("%s: error: %q names both %q and %q, at line %d",
		whole[0].Pos, name, title(whole[0]), title(whole[1]), whole[1].Pos.Line())
}

func (a *Answer) read() (err error) {
	step := a.node.Case.Steps[0]
	switch {
	case syntax.FormatOf(a.node.Pos.File.Path) != syntax.Scaf:
		return errors.New("only a .scaf test states parameters and columns")
	case len(a.node.Case.Skips) > 0:
		return fmt.Errorf("it is skipped at line %d, so no database confirms it", a.node.Case.Skips[0].Pos.Line())
	case a.dialect == engine.Cypher:
		return errors.New("database/sql does not run Cypher")
	}
	for _, arg := range step.Args {
		if err := checkStated(arg.Value); err != nil {
			return fmt.Errorf("$%s: %w", arg.Name, err)
		}
	}
	a.query, err = pieces(a.dialect, step)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(step.Checks, model.ExpectsFailure) {
		return a.readFailure(step.Checks)
	}
	a.readRows(step.Checks)

	tokens := a.tokens()
	switch list := outputs(tokens); {
	case a.rows == nil && list != nil:
		return errors.New(`it does not state what the query returns; add "expect rows [...]" with every column`)
	case len(a.rows) == 0:
		return nil
	case a.partial && !slices.ContainsFunc(a.rows[0], func(c model.Column) bool { return !isNull(c.Want) }):
		return errors.New(`a row of nulls and no row both pass it; say which with "expect rows [...]"`)
	case slices.ContainsFunc(list, isStar):
		// Which columns those are shows only if the application spells them out.
		return nil
	}
	_, _, err = a.table(tokens, nil)
	return err
}

// A codedError is the failure of a test that states its code.
type codedError struct{ message, code string }

func (e codedError) Error() string { return cmp.Or(e.message, e.code) }

// SQLState is how the errors of pgx and pq give their code.
func (e codedError) SQLState() string { return e.code }

func (a *Answer) readFailure(checks []model.Check) error {
	var failure codedError
	for _, check := range slices.Backward(checks) {
		switch c := check.(type) {
		case model.Error:
			failure.message = c.Pattern
		case model.Code:
			failure.code = c.Code
		}
	}
	if failure.code == "" {
		a.failure = errors.New(failure.message)
		return checkMessage(failure.message)
	}
	a.failure = failure
	if failure.message == "" {
		return nil
	}
	return checkMessage(failure.message)
}

// checkMessage refuses a pattern that is not itself a part of the message.
func checkMessage(pattern string) error {
	if strings.TrimSpace(pattern) == "" {
		return errors.New("it does not state the error's message")
	}
	// Bars that are read as text leave nothing open.
	special := `\*+?[{^$`
	if strings.Count(bars.Escape(pattern), `\|`) < strings.Count(pattern, "|") {
		special += "|"
	}
	if _, err := regexp.Compile(pattern); err == nil && strings.ContainsAny(pattern, special) {
		return fmt.Errorf("the pattern %q leaves the error's message open; write a part of the message itself", pattern)
	}
	return nil
}

// readRows joins all that checks say about each row.
func (a *Answer) readRows(checks []model.Check) {
	var (
		first     []model.Column
		unordered [][]model.Column
	)
	for _, check := range checks {
		switch c := check.(type) {
		case model.Column:
			first = append(first, c)
		case model.Records:
			if c.Unordered && len(c.Rows) > 1 {
				unordered = c.Rows
				continue
			}
			if a.rows == nil {
				a.rows = make([][]model.Column, len(c.Rows))
			}
			for i := range min(len(c.Rows), len(a.rows)) {
				a.rows[i] = append(a.rows[i], c.Rows[i]...)
			}
		}
	}
	switch {
	case a.rows == nil && unordered != nil:
		// The row that the test has as the first must be the first here too.
		at := max(0, slices.IndexFunc(unordered, func(row []model.Column) bool { return agrees(row, first) }))
		a.rows = slices.Concat(unordered[at:at+1], unordered[:at], unordered[at+1:])
	case a.rows == nil && first != nil:
		a.rows, a.partial = [][]model.Column{first}, true
	case len(a.rows) > 0:
		a.rows[0] = append(a.rows[0], first...)
	}
}

func agrees(row, with []model.Column) bool {
	return !slices.ContainsFunc(with, func(c model.Column) bool {
		v, ok := lookup(row, c.Name)
		return ok && model.Literal(v) != model.Literal(c.Want)
	})
}

func lookup(row []model.Column, name string) (engine.Value, bool) {
	at := slices.IndexFunc(row, func(c model.Column) bool { return c.Name == name })
	if at < 0 {
		return engine.Value{}, false
	}
	return row[at].Want, true
}

// Match returns how a call differs from the test's, or nil.
func (a *Answer) Match(query string, args []driver.NamedValue) error {
	return newMatcher(a, query, args).run()
}

// Failure returns the error that the test expects, or nil.
func (a *Answer) Failure() error { return a.failure }

// Rows returns the result of query, which matches. The columns named in times
// hold times, whatever the source shows. If the test does not state the end of
// the rows, open is the error for reading past them.
func (a *Answer) Rows(query string, times []string) (columns []string, rows [][]driver.Value, open, err error) {
	columns, rows, err = a.table(tokenize(a.dialect, query), times)
	if err != nil {
		return nil, nil, nil, a.refuse(err)
	}
	if a.partial {
		open = a.refuse(errors.New(`it states only the first row, and a second was asked for; add "expect rows [...]"`))
	}
	return columns, rows, open, nil
}
