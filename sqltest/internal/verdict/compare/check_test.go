package compare

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// result returns rows of the text columns a and b, which are written as "a,b".
func result(rows ...string) *Result {
	got := &Result{Names: []string{"a", "b"}}
	for _, row := range rows {
		a, b, _ := strings.Cut(row, ",")
		got.Rows = append(got.Rows, Row{Names: got.Names, Values: []engine.Value{govalue.Text(a), govalue.Text(b)}})
	}
	return got
}

var here = model.Span{Pos: source.Line("a.sqltest", 1), End: 1}

func lines(lines ...string) model.Output { return model.Output{Span: here, Lines: lines} }

func inAnyOrder(lines ...string) model.Output {
	return model.Output{Span: here, Lines: lines, Unordered: true}
}

func columnOf(name, want string) model.Column {
	return model.Column{Span: here, Name: name, Want: govalue.Text(want)}
}

func cancelled(why string) *Result {
	return &Result{Err: &engine.Error{Message: "canceling statement due to " + why, Code: "57014"}}
}

func TestCheck(t *testing.T) {
	rejected := &Result{Err: &engine.Error{Message: `near "(": syntax  error`, Code: "1064", Class: "42000"}}
	reported := &Result{Report: engine.Report{Notices: []string{"table t is skipped"}, Affected: 2}}
	a1, a2, bx := []model.Column{columnOf("a", "1")}, []model.Column{columnOf("a", "2")}, []model.Column{columnOf("b", "x")}
	for name, c := range map[string]struct {
		check model.Check
		got   *Result
		// summary is a part of the mismatch's, or "" if the check passes.
		summary string
	}{
		"lines":                       {lines("1|x", "2|y"), result("1,x", "2,y"), ""},
		"lines in another order":      {lines("2|y", "1|x"), result("1,x", "2,y"), "the first difference is at a.sqltest:1"},
		"a missing line":              {lines("1|x", "2|y"), result("1,x"), "expected 2 rows, got 1 row"},
		"a row for an empty block":    {lines(), result("1,x"), "expected 0 rows, got 1 row"},
		"a value with a line break":   {lines("1|x", "y"), result("1,x\ny"), ""},
		"a wildcard":                  {lines("<any>|x"), result("1,x"), ""},
		"any order":                   {inAnyOrder("2|y", "1|x"), result("1,x", "2,y"), ""},
		"duplicates count":            {inAnyOrder("1|x", "1|x", "2|y"), result("1,x", "2,y", "2,y"), "1 row missing, 1 unexpected"},
		"duplicates with wildcards":   {inAnyOrder("<any>|x", "<any>|y", "<any>|x"), result("1,x", "2,x", "3,y"), ""},
		"a wildcard gives way":        {inAnyOrder("<any>|x", "1|<any>"), result("1,x", "2,x"), ""},
		"tall rows in any order":      {inAnyOrder("2|y", "1|x", "z"), result("1,x\nz", "2,y"), ""},
		"lines of two rows swapped":   {inAnyOrder("1|x", "w", "2|y", "z"), result("1,x\nz", "2,y\nw"), "missing"},
		"a pattern":                   {model.Pattern{Regexp: regexp.MustCompile(`^\d\|x$`)}, result("1,x"), ""},
		"a pattern that differs":      {model.Pattern{Regexp: regexp.MustCompile(`^\d\|y$`)}, result("1,x"), "does not match"},
		"an error as it was pasted":   {model.Error{Pattern: `NEAR "(": syntax error`}, rejected, ""},
		"an error as a pattern":       {model.Error{Pattern: "near .* error"}, rejected, ""},
		"another error":               {model.Error{Pattern: "no such table"}, rejected, "another error"},
		"any error":                   {model.Error{}, rejected, ""},
		"a cancel is not any error":   {model.Error{}, cancelled("user request"), "was cancelled"},
		"a cancel that is expected":   {model.Error{Pattern: "user request"}, cancelled("user request"), ""},
		"the session's own limit":     {model.Error{}, cancelled("statement timeout"), ""},
		"no error":                    {model.Error{}, result(), "the SQL succeeded"},
		"a code's class":              {model.Code{Code: "42000"}, rejected, ""},
		"another code":                {model.Code{Code: "1062"}, rejected, "got 1064 or 42000"},
		"a notice":                    {model.Notice{Pattern: "skipped"}, reported, ""},
		"no such notice":              {model.Notice{Pattern: "dropped"}, reported, "no such notice"},
		"affected rows":               {model.Affected{Rows: 2}, reported, ""},
		"other affected rows":         {model.Affected{Rows: 1}, reported, "expected 1 row affected, got 2"},
		"a column of the first row":   {columnOf("a", "1"), result("1,x", "2,y"), ""},
		"a column with no row":        {columnOf("a", "1"), result(), "no row came back"},
		"an unknown column":           {columnOf("c", "1"), result("1,x"), "there is no column c"},
		"records":                     {model.Records{Rows: [][]model.Column{a1, a2}}, result("1,x", "2,y"), ""},
		"records in another order":    {model.Records{Rows: [][]model.Column{a2, a1}}, result("1,x", "2,y"), "expected 2 rows"},
		"records of other columns":    {model.Records{Rows: [][]model.Column{bx, a1}, Unordered: true}, result("1,x", "2,x"), ""},
		"a record serves for one row": {model.Records{Rows: [][]model.Column{a1}, Unordered: true}, result("1,x", "1,x"), "0 rows missing, 1 unexpected"},
		"an assert":                   {model.Assert{Expr: `a + b == "1x"`}, result("1,x"), ""},
		"a false assert":              {model.Assert{Expr: "a == b"}, result("1,x"), "assert { a == b } is false"},
		"a check for another place":   {model.Agreement{}, result(), "cannot be checked here"},
	} {
		m := Check(c.check, c.got, Options{})
		if c.summary == "" {
			assert.Nil(t, m, name)
		} else if assert.NotNil(t, m, name) {
			assert.Contains(t, m.Summary, c.summary, name)
		}
	}
}

func TestCorrectedKeepsWhatPasses(t *testing.T) {
	got := result("1,x", "2,y")
	corrected, err := Corrected(lines("<any>|x", "<any>|z"), got, Options{})
	require.NoError(t, err)
	assert.Equal(t, []string{"<any>|x", "<any>|y"}, corrected)

	corrected, err = Corrected(inAnyOrder("2|y", "3|z"), got, Options{})
	require.NoError(t, err)
	assert.Equal(t, []string{"2|y", "1|x"}, corrected)

	_, err = Corrected(lines(), result("<any>,x"), Options{})
	assert.ErrorContains(t, err, "spelt like a wildcard")
}
