package compare

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

// Options are the settings of a case that bear on comparison.
type Options struct {
	Null      string
	Tolerance float64
	Dialect   engine.Dialect
	// Args are the parameters, which asserts can name.
	Args []engine.Arg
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
	if c.Regexp.MatchString(strings.Join(lines, "\n")) {
		return nil
	}
	return &Mismatch{Summary: "wrong result: the output does not match the pattern", Details: []Section{
		{"pattern", Excerpt(c.Regexp.String())},
		{"output", listing(lines)},
	}}
}

func failure(c model.Error, got *Result, opts Options) *Mismatch {
	want := Section{"expected error", Excerpt(c.Pattern)}
	if got.Err == nil {
		return &Mismatch{
			Summary: "wrong result: expected an error, but the SQL succeeded",
			Details: []Section{want, {"output", listing(got.Lines(opts.Null))}},
		}
	}
	if errorMatches(c.Pattern, got.Err.Message) {
		return nil
	}
	return &Mismatch{
		Summary: "wrong result: the SQL failed with another error",
		Details: []Section{want, {"actual error", Excerpt(got.Err.Message)}},
	}
}

// errorMatches also takes the pattern as plain text, since people paste in
// messages such as `near "(": syntax error`.
func errorMatches(pattern, message string) bool {
	pattern, message = fold(pattern), fold(message)
	if strings.Contains(strings.ToLower(message), strings.ToLower(pattern)) {
		return true
	}
	re, err := regexp.Compile("(?i)" + pattern)
	return err == nil && re.MatchString(message)
}

func fold(text string) string { return strings.Join(strings.Fields(text), " ") }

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
		want, lines := reference.Lines(opts.Null), got.print(opts.Null)
		if firstDifference(want, lines, opts) < 0 {
			return nil
		}
		m.Details = []Section{{"diff (- SQLite, + actual)", Diff(want, texts(lines))}}
	}
	return m
}

// OneLine makes text fit a summary.
func OneLine(text string) string { return strings.Map(printable, source.Shorten(fold(text), 500)) }
