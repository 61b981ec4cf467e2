package migrations

import (
	"path"
	"regexp"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// A layout is one tool's way to name, order and mark its files.
type layout struct {
	name string
	read func(*folder) []*model.Migration
}

var (
	goose         = layout{"goose", readGoose}
	sqlMigrate    = layout{"sql-migrate", readSQLMigrate}
	dbmate        = layout{"dbmate", readDbmate}
	tern          = layout{"tern", readTern}
	golangMigrate = layout{"golang-migrate", readGolangMigrate}
	pop           = layout{"pop", readPop}
	flyway        = layout{"Flyway", readFlyway}
	postgrator    = layout{"do and undo files", readDoFiles}
	atlas         = layout{"Atlas", readAtlas}
	drizzle       = layout{"Drizzle", readDrizzle}
	prisma        = layout{"Prisma", readPrisma}
	yoyo          = layout{"yoyo", readYoyo}
	folderEach    = layout{"a folder per migration", readFolders}
	upAndDown     = layout{"up and down files", readPairs}
	plain         = layout{"plain", readPlain}
)

// marks are the comments by which a file shows its tool.
var marks = []struct {
	layout  layout
	pattern *regexp.Regexp
}{
	{goose, regexp.MustCompile(`(?im)^[ \t]*--[ \t]*\+goose[ \t]+(up|down)\b`)},
	{sqlMigrate, regexp.MustCompile(`(?im)^[ \t]*--[ \t]*\+migrate[ \t]+(up|down)\b`)},
	{dbmate, dbmateMark},
	{tern, regexp.MustCompile(ternSeparator + "|" + ternNoTransaction)},
	{atlas, regexp.MustCompile(`(?m)^-- atlas:(txmode|checkpoint|delimiter|txtar)\b`)},
}

// A clue is a file that shows a layout.
type clue struct {
	layout layout
	name   string
}

// detect reports false if the files show several layouts.
func (f *folder) detect() (layout, bool) {
	clues := f.clues()
	if len(clues) == 0 {
		return f.detectUnmarked(), true
	}
	first := clues[0]
	for _, other := range clues {
		if other.layout.name != first.layout.name {
			f.fail("%s mixes layouts, so no tool would apply it: %s is for %s, and %s for %s; name the files to apply, or part them into folders",
				f.Dir, first.name, first.layout.name, other.name, other.layout.name)
			return layout{}, false
		}
	}
	if first.layout.name == golangMigrate.name && f.isPop() {
		return pop, true
	}
	return first.layout, true
}

// clues leaves out the marks of a stray such as seed.sql, unless there is nothing else to go by.
func (f *folder) clues() []clue {
	var clues, strays []clue
	for _, name := range f.Files {
		shown, ok := f.layoutOf(name)
		switch {
		case !ok:
		case isNumbered(name), shown.name == flyway.name:
			clues = append(clues, clue{shown, name})
		default:
			strays = append(strays, clue{shown, name})
		}
	}
	if len(clues) == 0 {
		return strays
	}
	return clues
}

func (f *folder) layoutOf(name string) (layout, bool) {
	if (isScript(name) || f.Single) && !f.migratesDown(name) {
		src := f.load(name)
		for _, mark := range marks {
			if src != nil && mark.pattern.MatchString(src.Text) {
				return mark.layout, true
			}
		}
	}
	switch {
	case upFile.MatchString(name):
		return golangMigrate, true
	case doFile.MatchString(name):
		return postgrator, true
	case flywayClue.MatchString(name):
		return flyway, true
	}
	return layout{}, false
}

// detectUnmarked goes by the files that stand beside the migrations.
func (f *folder) detectUnmarked() layout {
	switch {
	case f.Single:
		return plain
	case f.Has(atlasSum):
		return atlas
	case f.Whole && f.exists(drizzleJournal):
		return drizzle
	case f.Has("migration_lock.toml"):
		return prisma
	case f.Has(ternConfig):
		return tern
	case f.isYoyo():
		return yoyo
	case len(f.migrationFolders()) > 0:
		return folderEach
	case len(f.scripts()) == 0 && slices.ContainsFunc(f.below(f.Listing, ""), isFlywayClue):
		return flyway
	case slices.ContainsFunc(f.scripts(), f.hasDownFile):
		return upAndDown
	}
	return plain
}

func isFlywayClue(name string) bool { return flywayClue.MatchString(path.Base(name)) }
