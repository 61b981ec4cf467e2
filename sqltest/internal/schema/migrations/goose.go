package migrations

import (
	"cmp"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/mfridman/interpolate"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

const gooseWord = "goose"

var (
	gooseFile = regexp.MustCompile(`^0*[1-9]\d*_.*\.sql$`)
	gooseMark = regexp.MustCompile(`(?i)^\s*--\s*\+goose\b(.*)`)
	// sql-migrate is a fork of goose, and reads its files in nearly the same way.
	sqlMigrateMark = regexp.MustCompile(`(?i)^\s*--\s*\+migrate\b(.*)`)
)

func readGoose(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matchingOrAll(gooseFile)) {
		r := markedReader{tool: gooseWord, mark: gooseMark, src: src, faults: f.faults}
		m := r.read()
		if gooseFile.MatchString(path.Base(src.Path)) {
			m.Version = number(src)
		}
		all = append(all, m)
	}
	f.requireUniqueVersions(gooseWord, all)
	return all
}

func readSQLMigrate(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.scripts()) {
		r := markedReader{tool: "migrate", mark: sqlMigrateMark, src: src, faults: f.faults}
		m := r.read()
		m.Version = path.Base(src.Path)
		all = append(all, m)
	}
	// Numbered files go first, by their number. After that, digits are just characters.
	slices.SortFunc(all, func(a, b *model.Migration) int {
		return cmp.Or(compareVersions(cmp.Or(number(a.File), "~"), cmp.Or(number(b.File), "~")), cmp.Compare(a.Version, b.Version))
	})
	return all
}

// A markedReader reads a file of goose or sql-migrate. They end a statement at
// any line that ends in a semicolon, unless it is in a block, and so cut the body
// of a function. Applications with runners of their own write such bodies, so
// statements that follow each other are one part, which SQL's own rules split.
type markedReader struct {
	// tool is the word after the plus sign.
	tool   string
	mark   *regexp.Regexp
	src    *source.File
	faults *source.Diagnostics

	migration model.Migration
	section   model.Section
	// direction is "up" or "down", and empty before the first of them.
	direction string
	ups       int
	// block is the open StatementBegin, if its File is set.
	block       source.Pos
	substitutes bool
	// lastMark is the offset of the latest annotation.
	lastMark int
	// start is the offset of the statement that is being read, and text what there is of it.
	start int
	text  strings.Builder
}

func (r *markedReader) read() *model.Migration {
	r.migration.File, r.section.Transaction = r.src, model.AlwaysTransaction
	if !slices.ContainsFunc(strings.Split(r.src.Text, "\n"), r.mark.MatchString) {
		r.faults.Add(r.src.At(0), `this file has no "-- +%s Up", unlike the others in its folder, so their tool would refuse it`, r.tool)
		return &r.migration
	}
	offset := 0
	for line := range strings.Lines(r.src.Text) {
		if mark := r.mark.FindStringSubmatch(line); mark != nil {
			r.readMark(r.src.At(offset), strings.ToLower(strings.Join(strings.Fields(mark[1]), " ")))
			r.lastMark = offset
		} else {
			r.readLine(offset, line)
		}
		offset += len(line)
	}
	if r.block.File != nil {
		r.faults.Add(r.block, "this StatementBegin has no StatementEnd")
	} else {
		r.endSection()
	}
	if r.ups != 1 && r.tool == gooseWord {
		r.faults.Add(r.src.At(0), "a migration needs exactly one Up section, and this has %d", r.ups)
	}
	r.migration.Sections = []model.Section{r.section}
	return &r.migration
}

func (r *markedReader) readMark(pos source.Pos, mark string) {
	switch mark {
	case "up", "up notransaction", "down", "down notransaction":
		r.endSection()
		r.direction, _, _ = strings.Cut(mark, " ")
		if r.direction == "up" {
			r.ups++
		}
		if mark == "up notransaction" {
			r.section.Transaction = model.NoTransaction
		}
	case "no transaction":
		r.section.Transaction = model.NoTransaction
	case "envsub on", "envsub off":
		r.substitutes = mark == "envsub on"
	case "statementbegin":
		r.block = pos
	case "statementend":
		if r.block.File == nil && r.tool == gooseWord {
			r.faults.Add(pos, "this StatementEnd has no StatementBegin")
		}
		r.endStatement(pos.Offset)
		r.block = source.Pos{}
	default:
		if r.tool == gooseWord {
			known := []string{"Up", "Down", "StatementBegin", "StatementEnd", "NO TRANSACTION", "ENVSUB ON", "ENVSUB OFF"}
			r.faults.Add(pos, "goose has no annotation %q%s", source.Shorten(mark, 40), source.Suggest(mark, known))
		}
	}
}

func (r *markedReader) readLine(offset int, line string) {
	if r.direction == "down" {
		return
	}
	if r.text.Len() == 0 {
		if trimmed := strings.TrimSpace(line); trimmed == "" || strings.HasPrefix(trimmed, "--") {
			return
		}
		r.start = offset
	}
	text := line
	if r.substitutes {
		expanded, err := interpolate.Expand(line, interpolate.LookupFunc(os.LookupEnv))
		if err == nil {
			text = expanded
		} else if r.migration.Err == nil {
			r.migration.Err = &Error{r.src.At(offset), "cannot put the environment's variables in: " + err.Error()}
		}
	}
	r.text.WriteString(text)
	if r.direction == "up" && r.block.File == nil && endsInSemicolon(text) {
		r.endStatement(offset + len(line))
	}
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

func (r *markedReader) endStatement(end int) {
	if r.text.Len() == 0 {
		return
	}
	part := model.Part{Pos: r.src.At(r.start), SQL: r.text.String(), Block: r.block.File != nil}
	if written := r.src.Text[r.start:end]; written != part.SQL {
		part.Written = written
	}
	r.text.Reset()
	if !r.joinToLast(part) {
		r.section.Parts = append(r.section.Parts, part)
	}
}

// joinToLast reports whether part goes on from the last one, with no mark in between.
func (r *markedReader) joinToLast(part model.Part) bool {
	if len(r.section.Parts) == 0 || part.Block {
		return false
	}
	last := &r.section.Parts[len(r.section.Parts)-1]
	if last.Block || last.Pos.Offset < r.lastMark {
		return false
	}
	lastWritten := cmp.Or(last.Written, last.SQL)
	// Blank lines and comments count, since they may stand in a string.
	between := r.src.Text[last.Pos.Offset+len(lastWritten) : part.Pos.Offset]
	if last.Written != "" || part.Written != "" {
		last.Written = lastWritten + between + cmp.Or(part.Written, part.SQL)
	}
	last.SQL += between + part.SQL
	return true
}

// endSection reports what is left over at the end of a section, or in front of the first.
func (r *markedReader) endSection() {
	defer r.text.Reset()
	switch {
	case !hasSQL(r.text.String()):
	case r.direction == "up":
		r.faults.Add(r.src.At(r.start), "this statement has no semicolon at the end of a line, so its tool would refuse the file")
	case r.tool == gooseWord:
		r.faults.Add(r.src.At(r.start), `this statement stands before "-- +goose Up", so goose would refuse the file`)
	}
}

func hasSQL(text string) bool { return sqltext.First(engine.StandardSQL, text).Text != "" }
