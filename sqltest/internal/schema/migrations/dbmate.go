package migrations

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

var (
	dbmateFile = regexp.MustCompile(`^\d+.*\.sql$`)
	dbmateMark = regexp.MustCompile(`(?im)^[ \t]*--[ \t]*migrate:(up|down)\b(.*)$`)
)

func readDbmate(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matchingOrAll(dbmateFile)) {
		version := leadingDigits.FindString(path.Base(src.Path))
		all = append(all, &model.Migration{File: src, Version: version, Sections: dbmateSections(src, f.faults)})
	}
	sortByName(all)
	f.requireUniqueVersions("dbmate", all)
	return all
}

// sortByName is for the tools that put 10_a.sql before 2_b.sql.
func sortByName(all []*model.Migration) {
	slices.SortFunc(all, func(a, b *model.Migration) int { return cmp.Compare(a.File.Path, b.File.Path) })
}

func dbmateSections(src *source.File, faults *source.Diagnostics) []model.Section {
	var sections []model.Section
	marks := dbmateMark.FindAllStringSubmatchIndex(src.Text, -1)
	for i, mark := range marks {
		direction, options := src.Text[mark[2]:mark[3]], src.Text[mark[4]:mark[5]]
		if !strings.EqualFold(direction, "up") {
			continue
		}
		end := len(src.Text)
		if i+1 < len(marks) {
			end = marks[i+1][0]
		}
		section := model.Section{Transaction: model.AlwaysTransaction, Parts: []model.Part{{Pos: src.At(mark[1]), SQL: src.Text[mark[1]:end]}}}
		if slices.Contains(strings.Fields(options), "transaction:false") {
			section.Transaction = model.NoTransaction
		}
		sections = append(sections, section)
	}
	switch {
	case len(sections) == 0:
		faults.Add(src.At(0), `this file has no "-- migrate:up", so dbmate would refuse it`)
	case hasSQL(src.Text[:marks[0][0]]):
		faults.Add(src.At(marks[0][0]), "a statement stands before this mark, so dbmate would refuse the file")
	}
	return sections
}
