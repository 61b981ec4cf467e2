package migrations

import (
	"os"
	"slices"
	"strings"

	"github.com/mfridman/interpolate"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A mark is a comment that says how to run the lines after it.
type mark struct {
	// word is in lower case, such as "up" or "statementbegin". It is empty for a line that only looks like a mark to the tool.
	word string
	// noTransaction is an option of "up" and "down".
	noTransaction bool
	// unseen says that the tool takes it for a comment, and refused that it refuses the file.
	unseen, refused bool
}

// A markSyntax is what differs between goose and sql-migrate, which is a fork of it.
type markSyntax struct {
	// up is the mark that a file must have.
	up    string
	parse func(line string) (mark, bool)
	// ignores reports whether the tool leaves out a line that stands between statements.
	ignores func(line string) bool
	// ordered says that a file has one Up section, nothing before it, and then at most one Down section.
	ordered bool
}

// A markedReader reads a file of goose or sql-migrate. They end a query at any line
// that ends in a semicolon, unless it is in a block, and so cut the body of a function.
// Applications with runners of their own write such bodies. So the queries that follow
// each other stay one part, with the places of the cuts, and SQL's own rules split it.
type markedReader struct {
	*folder
	syntax *markSyntax
	src    *source.File
	// literal says that the tool would take the file, and so run what follows a mark that it does not see.
	literal bool

	up, down direction
	// current is one of the two, and nil before the first mark.
	current *direction
	// block is the open StatementBegin, if its File is set.
	block       source.Pos
	substitutes bool

	// start is the offset of the part that is being read, sql what there is of it, and cuts where its queries end.
	start int
	sql   strings.Builder
	cuts  []int
	// unfinished is where the text starts that the tool has not sent yet, if its File is set. blank says that it is white space so far.
	unfinished source.Pos
	blank      bool
}

// A direction is all the Up sections of a file, or all the Down sections.
type direction struct {
	// pos is the first mark, if there is one.
	pos     source.Pos
	section model.Section
	err     error
}

func (f *folder) readMarked(src *source.File, syntax *markSyntax) *model.Migration {
	r := &markedReader{folder: f, syntax: syntax, src: src}
	r.up.section.Transaction, r.down.section.Transaction = f.layout.transaction, f.layout.transaction
	hasSections := false
	for line := range strings.Lines(src.Text) {
		if m, _ := syntax.parse(line); m.word == "up" || m.word == "down" {
			hasSections = true
			r.literal = r.literal || !m.unseen && !f.layout.anyTool && (m.word == "up" || !syntax.ordered)
		}
	}
	if !hasSections {
		f.refuse(src.At(0), "it has no %q", syntax.up)
		return f.whole(src, "")
	}
	offset := 0
	for line := range strings.Lines(src.Text) {
		if m, isMark := syntax.parse(line); !isMark || !r.readMark(src.At(offset), m) {
			r.readLine(offset, line)
		} else if r.sql.Len() > 0 {
			r.sql.WriteString(line)
		}
		offset += len(line)
	}
	r.endSection(offset)

	m := &model.Migration{File: src, Sections: []model.Section{r.up.section}, Err: r.up.err}
	if r.down.pos.File != nil {
		m.Down = &model.Down{Pos: r.down.pos, Sections: []model.Section{r.down.section}, Err: r.down.err}
	}
	return m
}

// readMark reports false if the line is to be read as a comment.
func (r *markedReader) readMark(pos source.Pos, m mark) bool {
	switch {
	case m.unseen && r.literal:
		r.warn(pos, "%s takes this for a comment, since it does not spell a mark so, and goes on as before it", r.layout.name)
		return false
	case m.unseen:
		r.refuse(pos, "it does not spell a mark so")
	case m.refused:
		r.refuse(pos, "it takes this line for a mark, and has none that is written so")
	}
	switch m.word {
	case "up":
		r.startSection(pos, m, &r.up)
	case "down":
		r.startSection(pos, m, &r.down)
	case "no transaction":
		r.up.section.Transaction, r.down.section.Transaction = model.NoTransaction, model.NoTransaction
	case "envsub on", "envsub off":
		r.substitutes = m.word == "envsub on" && !r.layout.anyTool
	case "statementbegin":
		r.startBlock(pos)
	case "statementend":
		r.endBlock(pos)
	}
	return true
}

func (r *markedReader) startSection(pos source.Pos, m mark, next *direction) {
	r.endSection(pos.Offset)
	inOrder := next == &r.up && r.current == nil || next == &r.down && r.current == &r.up
	if r.syntax.ordered && !inOrder {
		r.refuse(pos, "it wants one Up section, and then at most one Down section")
	}
	r.current = next
	if next.pos.File == nil {
		next.pos = pos
	}
	if m.noTransaction {
		next.section.Transaction = model.NoTransaction
	}
}

func (r *markedReader) endSection(end int) {
	switch {
	case r.block.File != nil:
		r.refuse(r.block, "this StatementBegin has no StatementEnd")
	case r.unfinished.File == nil || r.blank:
	case r.current != nil:
		r.refuse(r.unfinished, "no line ends in a semicolon from here to the end of the section")
	case r.syntax.ordered:
		r.refuse(r.unfinished, "this stands before %q, and is not run", r.syntax.up)
	}
	r.endPart(end)
}

func (r *markedReader) startBlock(pos source.Pos) {
	if r.syntax.ordered && (r.current == nil || r.block.File != nil) {
		r.refuse(pos, "this StatementBegin is outside a section, or inside a block")
	}
	if r.current == nil || r.block.File != nil {
		return
	}
	if r.unfinished.File == nil || r.blank {
		r.endPart(pos.Offset)
	}
	r.block = pos
}

func (r *markedReader) endBlock(pos source.Pos) {
	if r.block.File != nil {
		r.endPart(pos.Offset)
	} else if r.syntax.ordered {
		r.refuse(pos, "this StatementEnd has no StatementBegin")
	}
}

func (r *markedReader) readLine(offset int, line string) {
	isBlank := strings.TrimSpace(line) == ""
	ignored := r.unfinished.File == nil && (r.syntax.ignores(line) || isBlank && r.current == nil)
	if !ignored && (r.unfinished.File == nil || r.blank) {
		r.unfinished, r.blank = r.src.At(offset), isBlank || !r.syntax.ordered && r.syntax.ignores(line)
	}
	if r.current == nil || r.sql.Len() == 0 && (ignored || isBlank) {
		return
	}
	if r.sql.Len() == 0 {
		r.start = offset
	}
	if r.substitutes && !ignored {
		line = r.substitute(offset, line)
	}
	r.sql.WriteString(line)
	if r.block.File == nil && endsInSemicolon(line) {
		r.cuts, r.unfinished = append(r.cuts, r.sql.Len()), source.Pos{}
	}
}

func (r *markedReader) substitute(offset int, line string) string {
	expanded, err := interpolate.Expand(line, interpolate.LookupFunc(os.LookupEnv))
	if err == nil {
		return expanded
	}
	if r.current.err == nil {
		r.current.err = &Error{r.src.At(offset), "cannot put the environment's variables in: " + err.Error()}
	}
	return line
}

func (r *markedReader) endPart(end int) {
	if r.sql.Len() > 0 {
		part := model.Part{Pos: r.src.At(r.start), SQL: r.sql.String(), Block: r.block.File != nil, Cuts: slices.Clip(r.cuts)}
		if written := r.src.Text[r.start:end]; written != part.SQL {
			part.Written = written
		}
		r.current.section.Parts = append(r.current.section.Parts, part)
	}
	r.sql.Reset()
	r.cuts, r.block, r.unfinished = nil, source.Pos{}, source.Pos{}
}

func endsInSemicolon(line string) bool {
	last := ""
	for word := range strings.FieldsSeq(line) {
		if strings.HasPrefix(word, "--") {
			break
		}
		last = word
	}
	return strings.HasSuffix(last, ";")
}

func hasSQL(text string) bool { return sqltext.First(engine.StandardSQL, text).Text != "" }
