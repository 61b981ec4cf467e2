package migrations

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// readOwn takes the up sections of the files in the order of their names, whichever tool's marks each borrows.
func readOwn(f *folder) []*model.Migration {
	if len(f.scripts()) == 0 && len(f.migrationFolders()) > 0 {
		return readFolders(f)
	}
	var all []*model.Migration
	for _, name := range f.upScripts() {
		if src := f.load(name); src != nil {
			m := f.readOwnFile(src)
			if m.Down == nil {
				m.Down = f.down(f.downFileOf(name))
			}
			all = append(all, m)
		}
	}
	return all
}

func (f *folder) readOwnFile(src *source.File) *model.Migration {
	switch {
	case gooseClue.MatchString(src.Text):
		return f.readMarked(src, gooseSyntax)
	case sqlMigrateClue.MatchString(src.Text):
		return f.readMarked(src, sqlMigrateSyntax)
	case dbmateMark.MatchString(src.Text):
		return f.readDbmateFile(src)
	case ternClue.MatchString(src.Text):
		return f.readTernFile(src)
	case atlasClue.MatchString(src.Text):
		return f.atlasScript(src)
	case liquibaseClue.MatchString(src.Text):
		return withoutLiquibaseMarks(f.whole(src, ""))
	case bunClue.MatchString(src.Text):
		return &model.Migration{File: src, Sections: []model.Section{f.bunSection(src)}}
	}
	return cutAtBreakpoints(f.whole(src, ""))
}
