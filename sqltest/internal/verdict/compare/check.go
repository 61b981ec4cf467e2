package compare

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/bars"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/expression"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// Options are the settings of a case that bear on comparison.
type Options struct {
	Null string
	// Tolerance is relative to the larger number, unless Absolute is set.
	Tolerance float64
	Absolute  bool
	Dialect   engine.Dialect
	// Args are the parameters, which asserts can name.
	Args []engine.Arg
	// Kept are the rows that setups keep, which asserts can name too.
	Kept map[string]Row
}

func (o Options) ofValues() values.Options {
	return values.Options{Dialect: o.Dialect, Tolerance: o.Tolerance, Absolute: o.Absolute}
}

// Like is [values.Like] with a case's settings.
func Like(want, got engine.Value, opts Options) engine.Value {
	return values.Like(want, got, opts.ofValues())
}

// A Mismatch is a failed expectation.
type Mismatch struct {
	Check model.Check
	// Summary fits on one line.
	Summary string
	Details []Section
}

// A Section is a titled part of a failure's text.
type Section struct {
	Title string
	Lines []string
}

// Check returns how got fails check, or nil. An error in got is the caller's
// to report, unless check expects one.
func Check(check model.Check, got *Result, opts Options) *Mismatch {
	var m *Mismatch
	switch c := check.(type) {
	case model.Output:
		m = output(c, got, opts)
	case model.Pattern:
		m = pattern(c, got, opts)
	case model.Error:
		m = failure(c, got, opts)
	case model.Code:
		m = code(c, got, opts)
	case model.Notice:
		m = notice(c, got)
	case model.Affected:
		m = affected(c, got)
	case model.Index:
		m = index(c, got)
	case model.Column:
		m = column(c, got, opts)
	case model.Records:
		m = records(c, got, opts)
	case model.Assert:
		m = assertion(c, got, opts)
	default:
		m = &Mismatch{Summary: fmt.Sprintf("an expectation of type %T cannot be checked here", check)}
	}
	if m != nil {
		m.Check = check
	}
	return m
}

func pattern(c model.Pattern, got *Result, opts Options) *Mismatch {
	lines := got.Lines(opts.Null)
	re := c.Regexp
	if escaped := bars.Escape(re.String()); escaped != re.String() {
		var err error
		re, err = regexp.Compile(escaped)
		if err != nil {
			return &Mismatch{Summary: "wrong result: with its bars read as text, the pattern is malformed: " + OneLine(err.Error())}
		}
	}
	if re.MatchString(strings.Join(lines, "\n")) {
		return nil
	}
	return &Mismatch{Summary: "wrong result: the output does not match the pattern", Details: []Section{
		{"pattern", Excerpt(c.Regexp.String())},
		{"output", listing(lines)},
	}}
}

func assertion(c model.Assert, got *Result, opts Options) *Mismatch {
	failure := expression.Check(c, got.First(), opts.Dialect, opts.Args, opts.Kept)
	if failure == nil {
		return nil
	}
	m := &Mismatch{Summary: fmt.Sprintf("wrong result: assert { %s } %s", OneLine(c.Expr), OneLine(failure.Reason))}
	if failure.Values != nil {
		m.Details = []Section{{"values", failure.Values}}
	}
	return m
}

// Agree returns how got differs from the reference engine's result, or nil.
func Agree(check model.Agreement, got, reference *Result, opts Options) *Mismatch {
	m := &Mismatch{Check: check, Summary: "wrong result: the engine does not agree with embedded SQLite"}
	switch {
	case got.Err != nil && reference.Err != nil:
		return nil
	case got.Err != nil:
		m.Details = []Section{{"error", Excerpt(got.Err.Message)}, {"SQLite's output", listing(reference.Lines(opts.Null))}}
	case reference.Err != nil:
		m.Details = []Section{{"output", listing(got.Lines(opts.Null))}, {"SQLite's error", Excerpt(reference.Err.Message)}}
	default:
		want, lines := reference.Lines(opts.Null), got.Lines(opts.Null)
		if line, row := firstDifference(newBlock(want), got.print(opts.Null), opts); line == len(want) && row == len(got.Rows) {
			return nil
		}
		m.Details = []Section{{"diff (- SQLite, + actual)", Diff(want, lines)}}
	}
	return m
}

// OneLine makes text fit a summary.
func OneLine(text string) string { return strings.Map(printable, source.Shorten(fold(text), 500)) }
