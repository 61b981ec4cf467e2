package compare

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/bars"
)

func failure(c model.Error, got *Result, opts Options) *Mismatch {
	want := Section{"expected error", Excerpt(c.Pattern)}
	switch {
	case got.Err == nil:
		return succeeded(want, got, opts)
	case strings.TrimSpace(c.Pattern) == "" && wasCancelled(got.Err):
		return &Mismatch{
			Summary: "wrong result: the SQL did not fail by itself, but was cancelled; to expect that, give its message",
			Details: []Section{{"actual error", Excerpt(got.Err.Message)}},
		}
	case messageMatches(c.Pattern, got.Err.Message):
		return nil
	}
	return &Mismatch{
		Summary: "wrong result: the SQL failed with another error",
		Details: append([]Section{want, {"actual error", Excerpt(got.Err.Message)}}, Explanation(got.Err)...),
	}
}

// wasCancelled reports whether somebody stopped the statement on PostgreSQL. The session's own statement_timeout has the same code.
func wasCancelled(err *engine.Error) bool {
	const queryCanceled = "57014"
	return err.Code == queryCanceled && !strings.Contains(err.Message, "timeout")
}

func succeeded(want Section, got *Result, opts Options) *Mismatch {
	return &Mismatch{
		Summary: "wrong result: expected an error, but the SQL succeeded",
		Details: []Section{want, {"output", listing(got.Lines(opts.Null))}},
	}
}

// Explanation returns what the server says of an error besides its message.
func Explanation(err *engine.Error) []Section {
	var sections []Section
	for _, s := range []Section{{"DETAIL", Excerpt(err.Detail)}, {"HINT", Excerpt(err.Hint)}} {
		if s.Lines != nil {
			sections = append(sections, s)
		}
	}
	return sections
}

// messageMatches also takes the pattern as plain text, since people paste in
// messages such as `near "(": syntax error`.
func messageMatches(pattern, message string) bool {
	pattern, message = fold(pattern), fold(message)
	if strings.Contains(strings.ToLower(message), strings.ToLower(pattern)) {
		return true
	}
	re, err := regexp.Compile("(?i)" + bars.Escape(pattern))
	return err == nil && re.MatchString(message)
}

func fold(text string) string { return strings.Join(strings.Fields(text), " ") }

func code(c model.Code, got *Result, opts Options) *Mismatch {
	if got.Err == nil {
		return succeeded(Section{"expected code", Excerpt(c.Code)}, got, opts)
	}
	codes := slices.DeleteFunc([]string{got.Err.Code, got.Err.Class}, func(code string) bool { return code == "" })
	if slices.ContainsFunc(codes, func(code string) bool { return strings.EqualFold(code, c.Code) }) {
		return nil
	}
	actual := strings.Join(codes, " or ")
	if actual == "" {
		actual = "none from this engine"
	}
	return &Mismatch{
		Summary: fmt.Sprintf("wrong result: expected the code %s, got %s", OneLine(c.Code), actual),
		Details: append([]Section{{"actual error", Excerpt(got.Err.Message)}}, Explanation(got.Err)...),
	}
}

func notice(c model.Notice, got *Result) *Mismatch {
	if slices.ContainsFunc(got.Notices, func(text string) bool { return messageMatches(c.Pattern, text) }) {
		return nil
	}
	sent := []string{"(none)"}
	if len(got.Notices) > 0 {
		sent = listing(got.Notices)
	}
	return &Mismatch{
		Summary: "wrong result: the server sent no such notice",
		Details: []Section{{"expected notice", Excerpt(c.Pattern)}, {"notices", sent}},
	}
}

func affected(c model.Affected, got *Result) *Mismatch {
	if got.Affected == c.Rows {
		return nil
	}
	return &Mismatch{Summary: fmt.Sprintf("wrong result: expected %s affected, got %d", count(int(c.Rows), "row"), got.Affected)}
}

// An IndexUse says whether a statement's search can be narrowed with an index.
type IndexUse struct {
	// Problem is empty if it can.
	Problem string
	Plan    []string
}

func index(c model.Index, got *Result) *Mismatch {
	use, asked := got.Indexes[c.Name]
	switch {
	case !asked:
		return &Mismatch{Summary: "wrong result: the SQL has not come to a last statement that could use the index " + OneLine(c.Name)}
	case use.Problem == "":
		return nil
	}
	return &Mismatch{Summary: "wrong result: " + OneLine(use.Problem), Details: []Section{{"plan", Excerpt(strings.Join(use.Plan, "\n"))}}}
}
