package reformat

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

type sqltestReader struct {
	*reader
	// exact says that the file can see the text of its own statements.
	exact bool
	// cautious leaves as they are the directives around a @timeout or a @tolerance.
	cautious bool
}

var (
	fileDirectives = []string{"@database", "@null", "@migrations", "@skip-file", "@skip-file-if", "@requires-file"}
	limits         = []string{"@timeout", "@tolerance"}
)

func (r sqltestReader) file() {
	for !r.Done() {
		r.item()
	}
}

// item reads a setup or a case, with all the directives in front of it.
func (r sqltestReader) item() {
	start := len(r.tokens)
	// Empty lines decide whom a limit serves, so none is added or dropped next to one.
	before, decorated, limited := paragraph, false, false
	for r.Sees("@") {
		at := len(r.tokens)
		name := r.directive(before)
		switch {
		case slices.Contains(limits, name):
			limited = true
			if at > start && !decorated {
				r.tokens[at].before = newLine
			}
			before = newLine
		case slices.Contains(fileDirectives, name):
			if at > start {
				r.tokens[at].before = newLine
			}
			before = paragraph
		default:
			decorated = true
		}
		if decorated {
			before = nextLine
		}
	}
	keyword := ""
	if !r.Done() {
		keyword = r.name(before, "")
		r.name(space, "")
	}
	if limited && r.cautious {
		for i := start + 1; i < len(r.tokens); i++ {
			r.tokens[i].before = verbatim
		}
	}
	switch keyword {
	case "":
	case "scenario":
		r.scenario()
	default:
		r.block(sqlBlock, 0)
		r.expectations(nextLine, 0)
	}
}

func (r sqltestReader) directive(before gap) string {
	name := r.name(before, "@")
	switch name {
	case "@database":
		r.database()
	case "@migrations", "@timeout", "@tolerance", "@concurrent":
		r.field()
	case "@setup", "@backend":
		r.name(space, "go:")
	case "@skip-if", "@skip-file-if", "@requires", "@requires-file":
		r.name(space, "")
		r.quoted(space)
	case "@null", "@skip", "@skip-file":
		r.quoted(space)
	case "@var":
		r.name(space, "")
		r.block(valuesBlock, 0)
	}
	return name
}

func (r sqltestReader) scenario() {
	open := len(r.tokens)
	r.symbol(space, "{")
	for !r.Done() && !r.Sees("}") {
		action := r.name(newLine, "")
		r.name(space, "")
		if action == "on" {
			r.block(sqlBlock, 1)
		}
		if r.peek(source.IsNameChar) == "blocks" {
			r.name(space, "")
		}
		r.expectations(space, 1)
	}
	if r.symbol(newLine, "}") {
		r.spread(open, len(r.tokens)-1)
	}
}

func (r sqltestReader) expectations(before gap, depth int) {
	for r.peek(source.IsNameChar) == "expect" {
		r.name(before, "")
		// A long step may have its expectation on the next line.
		if before == space && strings.Contains(r.written(len(r.tokens)-1), "\n") {
			r.last().before = nextLine
		}
		if r.symbol(space, "@") {
			r.name(touch, "")
		}
		kind := linesBlock
		if !r.Sees("{") && r.name(space, "") == "raw" {
			kind = rawBlock
		}
		r.block(kind, depth)
	}
}

func (r sqltestReader) block(kind blockKind, depth int) {
	written := r.add(space, func() { r.Offset += blockLength(r.Rest()) })
	r.last().text = layOutBlock(written, kind, depth, r.exact)
}
