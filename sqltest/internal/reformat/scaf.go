package reformat

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

type scafReader struct{ *reader }

func isIdentifierChar(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }

func (r scafReader) word(before gap) string {
	return r.add(before, func() { r.While(isIdentifierChar) })
}

func (r scafReader) seesString() bool { return r.Sees(`"`) || r.Sees("'") }

func (r scafReader) skipRaw() {
	if r.Take("`") {
		r.Offset += strings.IndexByte(r.Rest(), '`') + 1
	}
}

func (r scafReader) file() { r.level(true) }

// level reads the items of the file, of a scope or of a group.
func (r scafReader) level(top bool) {
	before := newLine
	for !r.Done() && !r.Sees("}") {
		// heads are the item's decorators, then its first word.
		var heads []int
		for r.Sees("@skip") || r.Sees("@timeout") {
			heads = append(heads, len(r.tokens))
			if r.name(newLine, "@") == "@skip" {
				r.quoted(space)
			} else {
				r.field()
			}
		}
		heads = append(heads, len(r.tokens))
		nested := r.item(top)
		r.tokens[heads[0]].before, before = before, newLine
		if nested {
			for _, at := range heads {
				r.tokens[at].before = nextLine
			}
			r.tokens[heads[0]].before, before = paragraph, paragraph
		}
	}
}

// item reports whether it has read a scope, a group or a test.
func (r scafReader) item(top bool) (nested bool) {
	if r.Sees("@") {
		switch r.name(newLine, "@") {
		case "@database":
			r.database()
		case "@migrations":
			r.field()
		default:
			r.word(space)
		}
		return false
	}
	switch word := r.word(newLine); word {
	case "setup":
		r.setup()
	case "teardown":
		r.add(space, r.skipRaw)
	case "import":
		if !r.seesString() {
			r.word(space)
		}
		r.quoted(space)
	case "query":
		if r.word(space); r.Sees("`") {
			r.add(space, r.skipRaw)
		} else {
			r.word(space)
			r.quoted(space)
		}
	default:
		if !top {
			r.quoted(space)
		}
		open := len(r.tokens)
		r.symbol(space, "{")
		if top || word == "group" {
			r.level(false)
		}
		for !r.Done() && !r.Sees("}") {
			r.testItem()
		}
		if r.symbol(newLine, "}") {
			r.spread(open, len(r.tokens)-1)
		}
		return true
	}
	return false
}

func (r scafReader) testItem() {
	// A column may be called "setup", so what follows a word decides.
	mark := r.Pos().Offset
	isKeyword := r.While(isIdentifierChar) != "" && !r.Sees(":") && !r.Sees(".")
	if r.Offset = mark; !isKeyword {
		r.entry(newLine)
		return
	}
	switch r.word(newLine) {
	case "setup":
		r.setup()
	case "assert":
		if !r.Sees("{") {
			r.call(space)
		}
		r.statements(func(before gap) { r.add(before, r.skipExpression) })
	default:
		if r.word(space) == "unordered" {
			r.word(space)
		}
		r.value(space)
	}
}

func (r scafReader) setup() {
	if r.Sees("{") {
		r.statements(r.call)
	} else {
		r.call(space)
	}
}

// call reads a raw query, a Go setup, a module's name or a call.
func (r scafReader) call(before gap) {
	switch {
	case r.Sees("`"):
		r.add(before, r.skipRaw)
	case r.Sees("go:"):
		r.name(before, "go:")
	default:
		if r.dotted(before); r.Sees("(") {
			r.list(touch, "(", ")", r.entry)
		}
	}
}

func (r scafReader) dotted(before gap) {
	for r.word(before); r.symbol(touch, "."); {
		r.word(touch)
	}
}

// entry reads "KEY: VALUE".
func (r scafReader) entry(before gap) {
	switch {
	case r.seesString():
		r.quoted(before)
	case r.Sees("$"):
		r.add(before, func() {
			r.Take("$")
			r.While(isIdentifierChar)
		})
	default:
		r.dotted(before)
	}
	r.symbol(touch, ":")
	r.value(space)
}

var number = regexp.MustCompile(`^[-+]?(?:0[xX][\w.]*|\.?\d(?:[eE][-+]|[\w.])*)`)

func (r scafReader) value(before gap) {
	switch {
	case r.seesString():
		r.quoted(before)
	case r.Sees("["):
		r.list(before, "[", "]", r.value)
	case r.Sees("{"):
		r.list(before, "{", "}", r.entry)
	case number.MatchString(r.Rest()):
		r.add(before, func() { r.Offset += len(number.FindString(r.Rest())) })
	default:
		r.dotted(before)
	}
}

// list reads items with commas between them. If they take several lines, the last has a comma too.
func (r scafReader) list(before gap, opener, closer string, item func(gap)) {
	open := len(r.tokens)
	r.symbol(before, opener)
	var items, commas []int
	for next := touch; !r.Done() && !r.Sees(closer); next = space {
		items = append(items, len(r.tokens))
		if item(next); r.symbol(touch, ",") {
			commas = append(commas, len(r.tokens)-1)
		}
	}
	if !r.symbol(touch, closer) {
		return
	}
	last := &r.tokens[len(r.tokens)-2]
	switch spread := r.arrange(open, items, commas); {
	case spread && len(commas) < len(items):
		last.text += ","
	case !spread && len(items) > 0 && len(commas) == len(items):
		last.text = ""
	}
}

// statements reads the block of a setup or an assert.
func (r scafReader) statements(item func(gap)) {
	open := len(r.tokens)
	r.symbol(space, "{")
	var items, semicolons []int
	for !r.Done() && !r.Sees("}") {
		if at := len(r.tokens); r.symbol(touch, ";") {
			semicolons = append(semicolons, at)
		} else {
			items = append(items, at)
			item(space)
		}
	}
	if r.symbol(space, "}") && !r.arrange(open, items, semicolons) && items == nil {
		r.last().before = touch
	}
}

// arrange spreads the items up to the last token over lines, if the author had a line break between any two.
func (r scafReader) arrange(open int, items, separators []int) (spread bool) {
	end := len(r.tokens) - 1
	broken := func(i int) bool { return strings.Contains(r.written(i), "\n") }
	if !broken(end) && !slices.ContainsFunc(items, broken) && !slices.ContainsFunc(separators, broken) {
		return false
	}
	for _, at := range items {
		r.tokens[at].before = newLine
	}
	r.spread(open, end)
	return true
}

// skipExpression moves to the end of the last token before the ";" or "}" that ends an expression.
func (r scafReader) skipExpression() {
	depth, end := 0, r.Offset
	for !r.Done() && (depth > 0 || !r.Sees(";") && !r.Sees("}")) {
		switch r.Rest()[0] {
		case '"', '\'':
			r.Quoted()
		case '`':
			r.skipRaw()
		case '(', '[', '{':
			depth++
			r.Offset++
		case ')', ']', '}':
			depth--
			r.Offset++
		default:
			r.Offset++
		}
		end = r.Offset
	}
	r.Offset = end
}
