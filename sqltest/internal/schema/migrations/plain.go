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
	undoFile = regexp.MustCompile(`^\d+\.undo\.(.*\.)?sql$`)
)

// pairs are the files of a folder whose names differ only in the direction.
type pairs struct{ upOf, downOf map[string]string }

func (f *folder) paired() *pairs {
	if f.pairs != nil {
		return f.pairs
	}
	byLowerName := map[string]string{}
	for _, name := range f.Files {
		byLowerName[strings.ToLower(name)] = name
	}
	f.pairs = &pairs{upOf: map[string]string{}, downOf: map[string]string{}}
	for _, name := range f.Files {
		for _, candidate := range upNames(name) {
			if up := byLowerName[strings.ToLower(candidate)]; up != "" {
				f.pairs.upOf[name], f.pairs.downOf[up] = up, name
				break
			}
		}
	}
	return f.pairs
}

// upNames returns what the file may be called that name undoes.
func upNames(name string) (candidates []string) {
	for _, at := range downWord.FindAllStringSubmatchIndex(name, -1) {
		before, after := name[:at[4]], name[at[5]:]
		candidates = append(candidates, before+"up"+after, before+"do"+after, before+"apply"+after, before+"deploy"+after)
		if isNumbered(name) || downFile.MatchString(name) {
			candidates = append(candidates, before[:len(before)-1]+after)
		}
	}
	return candidates
}

func (f *folder) migratesDown(name string) bool {
	return !f.Single && (downFile.MatchString(name) || f.paired().upOf[name] != "")
}

// downFileOf returns the file that undoes name, or "".
func (f *folder) downFileOf(name string) string { return f.paired().downOf[name] }

// hasDownFile reports whether name is one of a pair that is named by direction, as 1_a_up.sql and 1_a_down.sql.
func (f *folder) hasDownFile(name string) bool {
	return upWord.MatchString(name) && f.downFileOf(name) != ""
}

func (f *folder) upScripts() []string {
	return filter(f.scripts(), func(name string) bool { return !f.migratesDown(name) })
}

func readPlain(f *folder) []*model.Migration {
	return f.wholeFiles(f.upScripts())
}

func (f *folder) wholeFiles(names []string) []*model.Migration {
	var all []*model.Migration
	for _, name := range names {
		if src := f.load(name); src != nil {
			m := cutAtBreakpoints(f.whole(src, ""))
			m.Down = f.down(f.downFileOf(name))
			all = append(all, m)
		}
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
	all := f.pairedByNumber(f.matching(doFile), f.matching(undoFile))
	for _, m := range all {
		if !isScript(m.File.Path) {
			f.fail("%s is a migration written in JavaScript; %s", m.File.Path, useGoSetup)
		}
	}
	for i := 1; i < len(all); i++ {
		if all[i].Version == all[i-1].Version {
			f.warn(all[i].File.At(0), "its tool would refuse this file: %s has version %s too", all[i-1].File.Path, all[i].Version)
		}
	}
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
			src := f.load(path.Join(child, name))
			if src == nil {
				continue
			}
			m := cutAtBreakpoints(f.whole(src, ""))
			m.Number = leadingDigits.FindString(child)
			if down := inner.downFileOf(name); down != "" {
				m.Down = f.down(path.Join(child, down))
			} else if len(names) == 1 {
				m.Down = f.downIn(child)
			}
			all = append(all, m)
		}
	}
	return all
}

// downIn returns the down.sql of a migration's own folder, or nil.
func (f *folder) downIn(child string) *model.Down {
	if name := path.Join(child, "down.sql"); f.exists(name) {
		return f.down(name)
	}
	return nil
}
