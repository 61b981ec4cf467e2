package migrations

import (
	"cmp"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

var (
	flywayClue       = regexp.MustCompile(`^([VB]\d+([._]\d+)*|R)__.*\.sql$`)
	flywayVersioned  = regexp.MustCompile(`^([VB])(\d+(?:[._]\d+)*)(?:__.*)?\.sql$`)
	flywayRepeatable = regexp.MustCompile(`^R__.*\.sql$`)
	flywayCallback   = regexp.MustCompile(`^((?:before|after)[A-Za-z]+)(?:__.*)?\.sql$`)
	flywayUndo       = regexp.MustCompile(`^U(\d+(?:[._]\d+)*)(?:__.*)?\.sql$`)
)

// readFlyway returns the latest baseline, the versions after it, and then the
// repeatable files, with the callbacks where Flyway calls them.
func readFlyway(f *folder) []*model.Migration {
	f.refuseFlywayPrograms()
	undos := f.flywayUndos()
	var baseline *model.Migration
	var versioned, repeatable []*model.Migration
	callbacks := map[string][]*model.Migration{}
	for _, name := range f.withFilesBelow() {
		base := path.Base(name)
		version, callback := flywayVersioned.FindStringSubmatch(base), flywayCallback.FindStringSubmatch(base)
		if version == nil && callback == nil && !flywayRepeatable.MatchString(base) || f.load(name) == nil {
			continue
		}
		m := &model.Migration{File: f.load(name)}
		m.Sections, m.Err = f.flywayScript(name, m.File)
		switch {
		case callback != nil:
			callbacks[callback[1]] = append(callbacks[callback[1]], m)
		case version == nil:
			repeatable = append(repeatable, m)
		case version[1] == "V":
			m.Version, m.Number = flywayVersion(version[2]), version[2]
			m.Down = undos[m.Version]
			versioned = append(versioned, m)
		default:
			m.Version, m.Number = flywayVersion(version[2]), version[2]
			if baseline == nil || compareVersions(m.Version, baseline.Version) > 0 {
				baseline = m
			}
		}
	}
	sortByVersion(versioned)
	if baseline != nil {
		versioned = slices.DeleteFunc(versioned, func(m *model.Migration) bool { return compareVersions(m.Version, baseline.Version) <= 0 })
		versioned = slices.Insert(versioned, 0, baseline)
	}
	f.wantUniqueVersions(versioned)
	for _, list := range callbacks {
		sortByDescription(list)
	}
	sortByDescription(repeatable)
	each := func(list []*model.Migration) (all []*model.Migration) {
		for _, m := range list {
			together := slices.Concat(callbacks["beforeEachMigrate"], []*model.Migration{m}, callbacks["afterEachMigrate"])
			for _, earlier := range together[:len(together)-1] {
				earlier.KeepsSession = true
			}
			all = append(all, together...)
		}
		return all
	}
	return slices.Concat(callbacks["afterConnect"], callbacks["beforeMigrate"], each(versioned), callbacks["afterVersioned"],
		callbacks["beforeRepeatables"], each(repeatable), callbacks["afterMigrateApplied"], callbacks["afterMigrate"])
}

// flywayVersion spells equal versions alike: 1_0 and 01 are both 1.
func flywayVersion(written string) string {
	numbers := strings.Split(strings.ReplaceAll(written, "_", "."), ".")
	for i, n := range numbers {
		numbers[i] = withoutZeros(n)
	}
	for len(numbers) > 1 && numbers[len(numbers)-1] == "0" {
		numbers = numbers[:len(numbers)-1]
	}
	return strings.Join(numbers, ".")
}

// compareVersions orders numbers of any length, and dotted lists of them.
func compareVersions(a, b string) int {
	return slices.CompareFunc(strings.Split(a, "."), strings.Split(b, "."), files.Compare)
}

func flywayDescription(src *source.File) string {
	_, description, _ := strings.Cut(strings.TrimSuffix(path.Base(src.Path), ".sql"), "__")
	return strings.ReplaceAll(description, "_", " ")
}

func sortByDescription(all []*model.Migration) {
	slices.SortStableFunc(all, func(a, b *model.Migration) int {
		return cmp.Compare(flywayDescription(a.File), flywayDescription(b.File))
	})
}

// flywayScript reads a file, and the settings that NAME.conf has for it.
func (f *folder) flywayScript(name string, src *source.File) ([]model.Section, error) {
	settings := strings.Fields(strings.ReplaceAll(f.text(name+".conf"), " ", ""))
	if slices.Contains(settings, "shouldExecute=false") {
		return nil, nil
	}
	part := wholePart(src)
	var err error
	if strings.Contains(src.Text, "${") && !slices.Contains(settings, "placeholderReplacement=false") && os.Getenv("FLYWAY_PLACEHOLDER_REPLACEMENT") != "false" {
		part, err = withPlaceholders(src)
	}
	return []model.Section{f.section(part, slices.Contains(settings, "executeInTransaction=false"))}, err
}

// flywayUndos returns the down migrations by their version.
func (f *folder) flywayUndos() map[string]*model.Down {
	undos := map[string]*model.Down{}
	for _, name := range f.withFilesBelow() {
		if version := flywayUndo.FindStringSubmatch(path.Base(name)); version != nil {
			down := f.down(name)
			if down.Err == nil {
				down.Sections, down.Err = f.flywayScript(name, down.Pos.File)
			}
			undos[flywayVersion(version[1])] = down
		}
	}
	return undos
}
