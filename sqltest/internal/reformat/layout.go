package reformat

import (
	"strings"
	"unicode"

	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

const indentUnit = "    "

// A gap says what stands in front of a token. A comment there always stays.
type gap int

const (
	touch     gap = iota
	space         // one space
	newLine       // a line break, and an empty line where the author had any
	nextLine      // a line break and no empty line
	firstLine     // as newLine, with no empty line above a comment: after an opening brace
	paragraph     // an empty line
	verbatim      // what the author had
)

type token struct {
	start, end int
	// text replaces what the source has.
	text   string
	before gap
	// opens and closes are set on brackets whose content is indented.
	opens, closes bool
}

// A reader cuts a source into tokens. The source has been parsed before, so it
// looks for no faults; it must only come to an end whatever it is given.
type reader struct {
	source.Scanner
	tokens []token
}

func newReader(src *source.File, comment string) *reader {
	return &reader{Scanner: source.Scanner{File: src, Comment: comment, Faults: &source.Diagnostics{}}}
}

// add makes a token of what read consumes, and returns its text.
func (r *reader) add(before gap, read func()) string {
	start := r.Pos().Offset
	if read(); r.Offset == start {
		r.Offset = len(r.File.Text)
	}
	text := r.File.Text[start:r.Offset]
	r.tokens = append(r.tokens, token{start: start, end: r.Offset, text: text, before: before})
	return text
}

func (r *reader) last() *token { return &r.tokens[len(r.tokens)-1] }

func (r *reader) symbol(before gap, text string) bool {
	if !r.Sees(text) {
		return false
	}
	r.add(before, func() { r.Take(text) })
	return true
}

func (r *reader) peek(isPart func(rune) bool) string {
	mark := r.Pos().Offset
	word := r.While(isPart)
	r.Offset = mark
	return word
}

// name reads prefix, if it is there, and the name that touches it.
func (r *reader) name(before gap, prefix string) string {
	return r.add(before, func() {
		r.Take(prefix)
		r.While(source.IsNameChar)
	})
}

func (r *reader) quoted(before gap) {
	r.add(before, func() {
		if r.Rest() != "" {
			r.Quoted()
		}
	})
}

func (r *reader) field() { r.add(space, func() { r.Field("") }) }

func (r *reader) database() {
	if r.Sees(":") {
		r.add(space, func() {
			r.Take(":")
			r.While(source.IsNameChar)
			r.Take(":")
		})
	} else {
		r.field()
	}
	if r.peek(source.IsNameChar) == "readonly" {
		r.name(space, "")
	}
}

// written returns what the source has in front of token i.
func (r *reader) written(i int) string {
	from := 0
	if i > 0 {
		from = r.tokens[i-1].end
	}
	return r.File.Text[from:r.tokens[i].start]
}

// spread puts each item between the brackets open and end on a line of its own.
func (r *reader) spread(open, end int) {
	if end == open+1 && !strings.Contains(r.written(end), r.Comment) {
		r.tokens[end].before = touch
		return
	}
	r.tokens[open].opens, r.tokens[end].closes = true, true
	r.tokens[open+1].before = firstLine
	r.tokens[end].before = newLine
}

// edits returns the changes that give the tokens their layout.
func (r *reader) edits() []source.Edit {
	text := r.File.Text
	r.tokens = append(r.tokens, token{start: len(text), end: len(text), before: newLine, closes: true})
	var edits []source.Edit
	replace := func(start, end int, with string) {
		if text[start:end] != with {
			edits = append(edits, source.Edit{Start: start, End: end, Text: with})
		}
	}
	depth := 0
	for i, t := range r.tokens {
		if written := r.written(i); t.before != verbatim {
			replace(t.start-len(written), t.start, layOut(written, t, depth, i == 0))
		}
		replace(t.start, t.end, t.text)
		if t.opens {
			depth++
		} else if t.closes {
			depth--
		}
	}
	return edits
}

// A line is a comment on a line of its own, or else the token after the comments.
type line struct {
	comment    string
	emptyAbove bool
}

// readGap returns the comment that ends the previous token's line, and the lines after it.
func readGap(written string) (trailing string, lines []line) {
	parts := strings.Split(written, "\n")
	empty := false
	for i, part := range parts {
		comment := strings.TrimFunc(part, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' })
		switch {
		case i == 0:
			trailing = comment
		case comment != "":
			lines, empty = append(lines, line{comment, empty}), false
		case i < len(parts)-1:
			empty = true
		}
	}
	return trailing, append(lines, line{emptyAbove: empty})
}

// layOut returns what stands in front of t instead of written.
func layOut(written string, t token, depth int, startsFile bool) string {
	if startsFile {
		written, t.before = "\n"+written, firstLine
	}
	trailing, lines := readGap(written)
	first, last := &lines[0], &lines[len(lines)-1]
	switch t.before {
	case touch, space:
		if trailing == "" && first == last {
			return strings.Repeat(" ", int(t.before-touch))
		}
		depth++
		first.emptyAbove, last.emptyAbove = false, false
	case nextLine:
		first.emptyAbove, last.emptyAbove = false, false
	case firstLine:
		first.emptyAbove = false
	case paragraph:
		// A comment that only an empty line below it sets off belongs to what is above.
		first.emptyAbove = first.emptyAbove || !last.emptyAbove
	case newLine, verbatim:
	}
	last.emptyAbove = last.emptyAbove && !t.closes

	var out strings.Builder
	if trailing != "" {
		out.WriteString(" " + trailing)
	}
	for _, l := range lines {
		if out.WriteByte('\n'); l.emptyAbove {
			out.WriteByte('\n')
		}
		if l.comment == "" && t.closes {
			depth = max(depth-1, 0)
		}
		out.WriteString(strings.Repeat(indentUnit, depth) + l.comment)
	}
	if startsFile {
		return out.String()[1:]
	}
	return out.String()
}
