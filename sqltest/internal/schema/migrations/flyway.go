package migrations

import (
	"cmp"
	"fmt"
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
	flywayClue        = regexp.MustCompile(`^([VB]\d+([._]\d+)*|R)__.*\.sql$`)
	flywayVersioned   = regexp.MustCompile(`^([VB])(\d+(?:[._]\d+)*)(?:__.*)?\.sql$`)
	flywayRepeatable  = regexp.MustCompile(`^R__.*\.sql$`)
	flywayCallback    = regexp.MustCompile(`^((?:before|after)[A-Za-z]+)(?:__.*)?\.sql$`)
	flywayPlaceholder = regexp.MustCompile(`\$\{([\w.:-]+)\}`)
)

// readFlyway returns the latest baseline, the versions after it, and then the
// repeatable files, with the callbacks where Flyway calls them.
func readFlyway(f *folder) []*model.Migration {
	var baseline *model.Migration
	var versioned, repeatable []*model.Migration
	callbacks := map[string][]*model.Migration{}
	for _, name := range slices.Concat(f.Files, f.below(f.Listing, "")) {
		base := path.Base(name)
		version, callback := flywayVersioned.FindStringSubmatch(base), flywayCallback.FindStringSubmatch(base)
		if version == nil && callback == nil && !flywayRepeatable.MatchString(base) || f.load(name) == nil {
			continue
		}
		m := f.flywayScript(name)
		switch {
		case callback != nil:
			callbacks[callback[1]] = append(callbacks[callback[1]], m)
		case version == nil:
			repeatable = append(repeatable, m)
		case version[1] == "V":
			m.Version = flywayVersion(version[2])
			versioned = append(versioned, m)
		default:
			m.Version = flywayVersion(version[2])
			if baseline == nil || compareVersions(m.Version, baseline.Version) > 0 {
				baseline = m
			}
		}
	}
	sortByVersion(versioned)
	f.requireUniqueVersions("Flyway", versioned)
	if baseline != nil {
		versioned = slices.DeleteFunc(versioned, func(m *model.Migration) bool { return compareVersions(m.Version, baseline.Version) <= 0 })
		versioned = slices.Insert(versioned, 0, baseline)
	}
	for _, list := range callbacks {
		sortByDescription(list)
	}
	sortByDescription(repeatable)
	each := func(list []*model.Migration) (all []*model.Migration) {
		for _, m := range list {
			all = slices.Concat(all, callbacks["beforeEachMigrate"], []*model.Migration{m}, callbacks["afterEachMigrate"])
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
func (f *folder) flywayScript(name string) *model.Migration {
	src := f.load(name)
	m := whole(src, "", model.TransactionIfPossible)
	settings := ""
	if f.exists(name+".conf") && f.load(name+".conf") != nil {
		settings = strings.ReplaceAll(f.load(name+".conf").Text, " ", "")
	}
	isSet := func(setting string) bool { return slices.Contains(strings.Fields(settings), setting) }
	if isSet("executeInTransaction=false") {
		m.Sections[0].Transaction = model.NoTransaction
	}
	if isSet("shouldExecute=false") {
		m.Sections = nil
	} else if strings.Contains(src.Text, "${") && !isSet("placeholderReplacement=false") && os.Getenv("FLYWAY_PLACEHOLDER_REPLACEMENT") != "false" {
		replacePlaceholders(m)
	}
	return m
}

// replacePlaceholders takes the values from the variables in which Flyway too looks for them.
func replacePlaceholders(m *model.Migration) {
	builtIn := map[string]string{
		"flyway:filename": path.Base(m.File.Path),
		"flyway:table":    flywayTable,
		// Its use is to make a repeatable file run again. The real time would make a new template in every run.
		"flyway:timestamp":     "2000-01-01 00:00:00",
		"flyway:defaultSchema": cmp.Or(os.Getenv("FLYWAY_DEFAULT_SCHEMA"), "public"),
	}
	part := &m.Sections[0].Parts[0]
	part.Written = part.SQL
	part.SQL = flywayPlaceholder.ReplaceAllStringFunc(part.SQL, func(placeholder string) string {
		name := placeholder[len("${") : len(placeholder)-len("}")]
		if value, ok := builtIn[name]; ok {
			return value
		}
		variable := "FLYWAY_PLACEHOLDERS_" + strings.ToUpper(strings.NewReplacer(":", "_", ".", "_", "-", "_").Replace(name))
		value, ok := os.LookupEnv(variable)
		if !ok && m.Err == nil {
			message := fmt.Sprintf("the placeholder %s has no value; set %s, or FLYWAY_PLACEHOLDER_REPLACEMENT=false if it is text", placeholder, variable)
			m.Err = &Error{m.File.At(strings.Index(part.Written, placeholder)), message}
		}
		return value
	})
}
