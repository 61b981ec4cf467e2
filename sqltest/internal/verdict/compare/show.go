package compare

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/aymanbagabas/go-udiff"
	"golang.org/x/text/unicode/norm"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// The bounds of a failure's text.
const (
	maxLines   = 30
	maxWidth   = 300
	diffWindow = 200 // lines that are compared, from the first difference
	context    = 2
)

// Diff returns a bounded diff of two lists of lines.
func Diff(want, got []string) []string {
	same := 0
	for same < min(len(want), len(got)) && want[same] == got[same] {
		same++
	}
	start := max(same-context, 0)
	// Long lines that differ late would look alike once cut.
	skip := 0
	if same < min(len(want), len(got)) {
		a, b := want[same], got[same]
		for skip < min(len(a), len(b)) && a[skip] == b[skip] {
			skip++
		}
		skip = max(skip-maxWidth/2, 0)
	}
	window := func(lines []string) string {
		var text strings.Builder
		for _, l := range lines[start:min(len(lines), start+diffWindow)] {
			if skip > 0 && len(l) > skip {
				l = "…" + strings.ToValidUTF8(l[skip:], "")
			}
			text.WriteString(visible(l) + "\n")
		}
		return text.String()
	}
	var out []string
	if start > 0 {
		out = append(out, fmt.Sprintf("  … %s equal", count(start, "line")))
	}
	hunks := 0
	for l := range strings.Lines(udiff.Unified("", "", window(want), window(got))) {
		if strings.HasPrefix(l, "@@") {
			hunks++
			if hunks > 1 {
				out = append(out, "  …")
			}
		} else if hunks > 0 {
			out = append(out, l[:1]+" "+l[1:len(l)-1])
		}
	}
	if len(out) > maxLines || max(len(want), len(got)) > start+diffWindow {
		out = append(out[:min(len(out), maxLines)], "  … the rest is not shown")
	}
	return out
}

// visible quotes a line whose white space or control characters would be missed.
func visible(text string) string {
	if text == "" {
		return "(empty line)"
	}
	odd := text != strings.TrimSpace(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
	text = source.Shorten(text, maxWidth)
	if odd {
		return strconv.Quote(text)
	}
	return text
}

// quoteApart quotes two texts so that their difference shows, also where it is
// late in a long text, or between characters that look alike.
func quoteApart(a, b string) (string, string) {
	same := 0
	for same < min(len(a), len(b)) && a[same] == b[same] {
		same++
	}
	quote := strconv.Quote
	if a != b && norm.NFKC.String(a) == norm.NFKC.String(b) {
		quote = strconv.QuoteToASCII
	}
	cut := func(text string) string {
		if skip := same - maxWidth/2; skip > 0 {
			text = "…" + strings.ToValidUTF8(text[skip:], "")
		}
		return source.Shorten(quote(text), maxWidth)
	}
	return cut(a), cut(b)
}

func listing(lines []string) []string {
	if len(lines) == 0 {
		return []string{"(no rows)"}
	}
	return bounded(len(lines), maxLines, func(i int) string { return visible(lines[i]) })
}

func marked(mark string, indexes []int, show func(int) string) []string {
	return bounded(len(indexes), maxLines/2, func(i int) string { return mark + show(indexes[i]) })
}

func bounded(n, limit int, show func(int) string) []string {
	var out []string
	for i := range min(n, limit) {
		out = append(out, show(i))
	}
	if n > limit {
		out = append(out, fmt.Sprintf("… and %d more", n-limit))
	}
	return out
}

// Excerpt returns the first lines of text, without their common indentation.
func Excerpt(text string) []string {
	text = strings.Trim(strings.TrimRight(text, " \t\n"), "\n")
	if text == "" {
		return nil
	}
	lines := strings.Split(text, "\n")
	indent := lines[0][:len(lines[0])-len(strings.TrimLeft(lines[0], " \t"))]
	return bounded(len(lines), maxLines, func(i int) string {
		return strings.Map(printable, source.Shorten(strings.TrimPrefix(lines[i], indent), maxWidth))
	})
}

// printable keeps control characters away from the terminal, and from go test's own framing.
func printable(r rune) rune {
	if r != '\t' && unicode.IsControl(r) {
		return unicode.ReplacementChar
	}
	return r
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
