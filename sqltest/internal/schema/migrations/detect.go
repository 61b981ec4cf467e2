package migrations

import (
	"path"
	"regexp"
	"slices"
)

var (
	gooseClue      = regexp.MustCompile(`(?im)^[ \t]*--[ \t]*\+goose[ \t]+(up|down)\b`)
	sqlMigrateClue = regexp.MustCompile(`(?im)^[ \t]*--[ \t]*\+migrate[ \t]+(up|down)\b`)
	ternClue       = regexp.MustCompile(ternSeparator + "|" + ternNoTransaction)
	atlasClue      = regexp.MustCompile(`(?m)^-- atlas:(txmode|checkpoint|delimiter|txtar)\b`)
)

// marks are the comments by which a file shows its tool.
var marks = []struct {
	layout  *layout
	pattern *regexp.Regexp
}{
	{goose, gooseClue},
	{sqlMigrate, sqlMigrateClue},
	{dbmate, dbmateMark},
	{tern, ternClue},
	{atlas, atlasClue},
	{liquibase, liquibaseClue},
	{graphile, graphileClue},
}

// A clue is a file that shows a layout.
type clue struct {
	layout *layout
	name   string
}

func (f *folder) detect() *layout {
	clues := f.clues()
	if len(clues) == 0 {
		return f.detectUnmarked()
	}
	first := clues[0]
	for _, other := range clues {
		if other.layout == first.layout {
			continue
		}
		if first.layout == liquibase || other.layout == liquibase {
			return liquibase
		}
		f.warn(f.pos, "%s mixes layouts, so no tool would apply it: %s is for %s, and %s for %s", f.Dir, first.name, first.layout.name, other.name, other.layout.name)
		return own
	}
	switch {
	case first.layout != golangMigrate:
		return first.layout
	case f.isBun():
		return bun
	case f.isPop():
		return pop
	}
	return golangMigrate
}

// clues leaves out the marks of a stray such as seed.sql, unless there is nothing else to go by.
func (f *folder) clues() []clue {
	var clues, strays []clue
	for _, name := range f.Files {
		switch shown := f.layoutShownBy(name); {
		case shown == nil:
		case isNumbered(name), shown == flyway:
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

func (f *folder) layoutShownBy(name string) *layout {
	if (isScript(name) || f.Single) && !f.migratesDown(name) {
		src := f.load(name)
		for _, mark := range marks {
			if src != nil && mark.pattern.MatchString(src.Text) {
				return mark.layout
			}
		}
	}
	switch {
	case upFile.MatchString(name):
		return golangMigrate
	case doFile.MatchString(name):
		return postgrator
	case flywayClue.MatchString(name), flywayProgram.MatchString(name):
		return flyway
	}
	return nil
}

// detectUnmarked goes by the files that stand beside the migrations.
func (f *folder) detectUnmarked() *layout {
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
	case f.Whole && f.sqitchRoot() != "":
		return sqitch
	case f.isGraphileRoot():
		return graphile
	case f.Whole && f.changelog() != "":
		return liquibase
	case f.isYoyo():
		return yoyo
	case len(f.migrationFolders()) > 0:
		return folderEach
	case len(f.scripts()) == 0 && slices.ContainsFunc(f.below(f.Listing, ""), isFlywayClue):
		return flyway
	case slices.ContainsFunc(f.scripts(), f.hasDownFile):
		return upAndDown
	case f.isSupabase() && !slices.ContainsFunc(f.Files, f.migratesDown):
		return supabase
	}
	return plain
}

func isFlywayClue(name string) bool { return flywayClue.MatchString(path.Base(name)) }
