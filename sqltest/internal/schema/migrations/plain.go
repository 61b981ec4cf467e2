package migrations

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

var (
	// These names mean "down" wherever they stand.
	downFile = regexp.MustCompile(`(?i)(^|\.)(down|rollback)\.\w+$|^\d+\.undo\.|^U\d[\d._]*__`)
	// This word means it only beside a file of the other direction: 3_add_thumbs_down.sql migrates up.
	downWord = regexp.MustCompile(`(?i)([._-])(down|undo|rollback|revert)([._-])`)
	upWord   = regexp.MustCompile(`(?i)([._-])(up|do|apply|deploy)([._-])`)
	doFile   = regexp.MustCompile(`^\d+\.do\.(.*\.)?(sql|[cm]?js)$`)
)

func (f *folder) migratesDown(name string) bool {
	return !f.Single && (downFile.MatchString(name) || f.upFileOf(name) != "")
}

// upFileOf returns the file that name undoes, or "".
func (f *folder) upFileOf(name string) string {
	for _, at := range downWord.FindAllStringSubmatchIndex(name, -1) {
		before, after := name[:at[4]], name[at[5]:]
		candidates := []string{before + "up" + after, before + "do" + after, before + "apply" + after, before + "deploy" + after}
		if isNumbered(name) {
			candidates = append(candidates, before[:len(before)-1]+after)
		}
		for _, other := range f.Files {
			if slices.ContainsFunc(candidates, func(c string) bool { return strings.EqualFold(c, other) }) {
				return other
			}
		}
	}
	return ""
}

// hasDownFile reports whether name is one of a pair that is named by direction, as 1_a_up.sql and 1_a_down.sql.
func (f *folder) hasDownFile(name string) bool {
	return upWord.MatchString(name) && slices.ContainsFunc(f.Files, func(other string) bool { return f.upFileOf(other) == name })
}

func (f *folder) upScripts() []string {
	return filter(f.scripts(), func(name string) bool { return !f.migratesDown(name) })
}

func readPlain(f *folder) []*model.Migration {
	return f.wholeFiles(f.upScripts())
}

func (f *folder) wholeFiles(names []string) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(names) {
		all = append(all, whole(src, "", model.NoTransaction))
	}
	return all
}

func readPairs(f *folder) []*model.Migration {
	names := f.upScripts()
	if slices.ContainsFunc(names, func(name string) bool { return isNumbered(name) && f.hasDownFile(name) }) {
		names = filter(names, isNumbered)
	}
	for _, name := range names {
		if downWord.MatchString(name) && !upWord.MatchString(name) {
			f.fail("cannot tell whether %s migrates up or down: unlike the others, it has no file for the other direction; rename it", f.path(name))
		}
	}
	return f.wholeFiles(names)
}

func readDoFiles(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matching(doFile)) {
		if !isScript(src.Path) {
			f.fail("%s is a migration written in JavaScript; %s", src.Path, useGoSetup)
		}
		all = append(all, whole(src, number(src), model.ImplicitTransaction))
	}
	f.requireUniqueVersions("their tool", all)
	return all
}

// migrationFolders returns the numbered folders that hold SQL, if the migrations are not beside them.
func (f *folder) migrationFolders() []string {
	besideFiles := slices.ContainsFunc(f.scripts(), isNumbered)
	return filter(f.Folders, func(child string) bool {
		if !isNumbered(child) {
			return false
		}
		listing := f.list(child)
		return listing.Has("up.sql") || listing.Has(prismaScript) || !besideFiles && slices.ContainsFunc(listing.Files, isScript)
	})
}

// readFolders takes up.sql or migration.sql from each folder, or else all its scripts that migrate up.
func readFolders(f *folder) []*model.Migration {
	children := f.migrationFolders()
	if beside := filter(f.scripts(), isNumbered); len(beside) > 0 {
		f.fail("%s mixes layouts, so no tool would apply it: %s is a folder per migration, and %s a file; name the files to apply, or part them into folders",
			f.Dir, children[0], beside[0])
	}
	var all []*model.Migration
	for _, child := range children {
		inner := &folder{Listing: f.list(child)}
		names := inner.upScripts()
		for _, only := range []string{prismaScript, "up.sql"} {
			if inner.Has(only) {
				names = []string{only}
			}
		}
		for _, name := range names {
			if src := f.load(path.Join(child, name)); src != nil {
				all = append(all, cutAtBreakpoints(whole(src, "", model.TransactionIfPossible)))
			}
		}
	}
	return all
}
