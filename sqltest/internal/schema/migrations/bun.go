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
	bunFile          = regexp.MustCompile(`^\d{1,14}_[0-9a-z_-]+\.`)
	bunClue          = regexp.MustCompile(`(?m)^--bun:.*$`)
	bunInTransaction = regexp.MustCompile(`\.tx\.(up|down)\.sql$`)
)

// isBun tells bun's folders from golang-migrate's: by a name, a mark, or the Go file that registers them.
func (f *folder) isBun() bool {
	return slices.ContainsFunc(f.Files, func(name string) bool {
		if path.Ext(name) == ".go" {
			return strings.Contains(f.text(name), `"github.com/uptrace/bun/migrate"`)
		}
		return isScript(name) && (bunInTransaction.MatchString(name) || bunClue.MatchString(f.text(name)) || f.mentions(name, bunTable))
	})
}

func readBun(f *folder) []*model.Migration {
	var all []*model.Migration
	downs := map[string]*model.Down{}
	for _, name := range f.withFilesBelow() {
		version := leadingDigits.FindString(path.Base(name))
		if strings.HasSuffix(name, ".down.sql") {
			down := f.down(name)
			if down.Err == nil {
				down.Sections = []model.Section{f.bunSection(down.Pos.File)}
			}
			downs[version] = down
		}
		if !strings.HasSuffix(name, ".up.sql") || f.load(name) == nil {
			continue
		}
		src := f.load(name)
		if !bunFile.MatchString(path.Base(name)) {
			f.refuse(src.At(0), "it wants a name of up to 14 digits, an underscore, and words in lower case")
		}
		for _, at := range bunClue.FindAllStringIndex(src.Text, -1) {
			if src.Text[at[0]:at[1]] != "--bun:split" {
				f.refuse(src.At(at[0]), `its only mark is "--bun:split", with nothing after it`)
			}
		}
		all = append(all, &model.Migration{File: src, Version: version, Sections: []model.Section{f.bunSection(src)}})
	}
	for _, m := range all {
		m.Down = downs[m.Version]
	}
	// bun compares versions as text.
	slices.SortStableFunc(all, func(a, b *model.Migration) int { return cmp.Compare(a.Version, b.Version) })
	f.wantUniqueVersions(all)
	return all
}

func (f *folder) bunSection(src *source.File) model.Section {
	section := model.Section{Transaction: f.layout.transaction}
	if bunInTransaction.MatchString(src.Path) {
		section.Transaction = model.AlwaysTransaction
	}
	start := 0
	for _, at := range append(bunClue.FindAllStringIndex(src.Text, -1), []int{len(src.Text), len(src.Text)}) {
		section.Parts = append(section.Parts, model.Part{Pos: src.At(start), SQL: src.Text[start:at[0]]})
		start = at[1]
	}
	return section
}
