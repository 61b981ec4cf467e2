package source

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Diagnostic is one fault in a source.
type Diagnostic struct {
	Path    string
	Line    int // from 1
	Column  int // from 1, in characters
	Message string
	Source  string // the text of the line
}

// Error returns "PATH:LINE:COL: message".
func (d Diagnostic) Error() string {
	return fmt.Sprintf("%s:%d:%d: %s", d.Path, d.Line, d.Column, d.Message)
}

// Diagnostics are all the faults found in a source and the files that it names.
type Diagnostics []Diagnostic

// maxDiagnostics bounds the work spent on a file that is not a source at all.
const maxDiagnostics = 500

// Error returns one line per fault.
func (list Diagnostics) Error() string {
	lines := make([]string, len(list))
	for i, d := range list {
		lines[i] = d.Error()
	}
	return strings.Join(lines, "\n")
}

// Add records a fault at pos.
func (list *Diagnostics) Add(pos Pos, format string, args ...any) {
	if list.Full() {
		return
	}
	*list = append(*list, pos.diagnostic(fmt.Sprintf(format, args...)))
	if len(*list) == maxDiagnostics {
		(*list)[maxDiagnostics-1].Message += " (too many errors: the rest are not shown)"
	}
}

// Include records the failure to load a file that is named at pos.
func (list *Diagnostics) Include(pos Pos, err error) {
	if inner, ok := errors.AsType[Diagnostics](err); ok {
		*list = append(*list, inner...)
		return
	}
	list.Add(pos, "%v", err)
}

// Full reports whether parsing should stop.
func (list Diagnostics) Full() bool { return len(list) >= maxDiagnostics }

// Err returns the faults in order, each once, or nil.
func (list Diagnostics) Err() error {
	if len(list) == 0 {
		return nil
	}
	slices.SortStableFunc(list, func(a, b Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	return slices.Compact(list)
}

// Suggest returns `; did you mean "x"?` for the known word closest to word,
// or "" if none is close.
func Suggest(word string, known []string) string {
	best, bestDistance := "", min(len(word)/4+2, 4)
	for _, k := range known {
		if len(k) > 200 || len(word) > len(k)+bestDistance {
			continue
		}
		d := distance(strings.ToLower(word), strings.ToLower(k))
		if d < len(word) && (d < bestDistance || d == bestDistance && best != "" && k < best) {
			best, bestDistance = k, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// distance counts two letters that have changed places as one slip.
func distance(a, b string) int {
	d := Edits(a, b)
	if d == 2 && slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b)))) {
		return 1
	}
	return d
}

// Shorten cuts text to about limit bytes, for use in a message.
func Shorten(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return fmt.Sprintf("%s… (%d bytes)", strings.ToValidUTF8(text[:limit], ""), len(text))
}

// AsDiagnostics returns the failure to read path as Diagnostics.
func AsDiagnostics(path string, err error) Diagnostics {
	if list, ok := errors.AsType[Diagnostics](err); ok {
		return list
	}
	return Diagnostics{{Path: path, Line: 1, Column: 1, Message: err.Error()}}
}
