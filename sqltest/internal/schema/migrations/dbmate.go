package migrations

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

var (
	dbmateFile      = regexp.MustCompile(`^\d+.*\.sql$`)
	dbmateMark      = regexp.MustCompile(`(?im)^[ \t]*--[ \t]*migrate:(up|down)\b(.*)$`)
	dbmateExactMark = regexp.MustCompile(`^--[ \t]*migrate:(up|down)(\s|$)`)
)

func readDbmate(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadMarked(f.matchingOrAll(dbmateFile), dbmateMark) {
		m := f.readDbmateFile(src)
		m.Version = leadingDigits.FindString(path.Base(src.Path))
		all = append(all, m)
	}
	sortByName(all)
	f.wantUniqueVersions(all)
	return all
}

// A dbmateLine is a mark, from one offset to another.
type dbmateLine struct {
	mark
	from, to int
}

func (f *folder) readDbmateFile(src *source.File) *model.Migration {
	lines := f.dbmateLines(src)
	if len(lines) == 0 {
		return f.whole(src, "")
	}
	for line := range strings.Lines(src.Text[:lines[0].from]) {
		if strings.TrimSpace(line) != "" && !isComment(line) {
			f.refuse(src.At(lines[0].from), "something stands before this mark, and is not run")
			break
		}
	}
	m := &model.Migration{File: src}
	for i, line := range lines {
		end := len(src.Text)
		if i+1 < len(lines) {
			end = lines[i+1].from
		}
		section := f.section(model.Part{Pos: src.At(line.to), SQL: src.Text[line.to:end]}, line.noTransaction)
		switch {
		case line.word == "up":
			m.Sections = append(m.Sections, section)
		case m.Down == nil:
			m.Down = &model.Down{Pos: src.At(line.from), Sections: []model.Section{section}}
		default:
			m.Down.Sections = append(m.Down.Sections, section)
		}
	}
	return m
}

// dbmateLines returns the marks that dbmate sees, if it would take the file, and else all that were meant.
func (f *folder) dbmateLines(src *source.File) []dbmateLine {
	var all []dbmateLine
	for _, at := range dbmateMark.FindAllStringSubmatchIndex(src.Text, -1) {
		all = append(all, dbmateLine{from: at[0], to: at[1], mark: mark{
			word:          strings.ToLower(src.Text[at[2]:at[3]]),
			noTransaction: slices.Contains(strings.Fields(src.Text[at[4]:at[5]]), "transaction:false"),
			unseen:        !dbmateExactMark.MatchString(src.Text[at[0]:at[1]]),
		}})
	}
	seen := slices.DeleteFunc(slices.Clone(all), func(line dbmateLine) bool { return line.unseen })
	paired := len(seen) > 0 && seen[0].word == "up"
	for i, line := range seen {
		paired = paired && (line.word == "down" || i+1 < len(seen) && seen[i+1].word == "down")
	}
	if !paired || f.layout.anyTool {
		f.refuse(src.At(0), `it wants "-- migrate:up" and then "-- migrate:down", each spelt so at the start of a line`)
		return all
	}
	for _, line := range all {
		if line.unseen {
			f.warn(src.At(line.from), "dbmate takes this for a comment, since it does not spell a mark so, and goes on as before it")
		}
	}
	return seen
}
