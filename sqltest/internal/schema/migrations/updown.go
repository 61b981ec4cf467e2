package migrations

import (
	"regexp"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// golang-migrate takes any extension.
var (
	upFile           = regexp.MustCompile(`^\d+_.*\.up\.\w+$`)
	numberedDownFile = regexp.MustCompile(`^\d+_.*\.down\.\w+$`)
)

func readGolangMigrate(f *folder) []*model.Migration {
	all := f.pairedByNumber(f.matching(upFile), f.matching(numberedDownFile))
	sortByVersion(all)
	f.wantUniqueVersions(all)
	return all
}

// pairedByNumber returns a migration for each of ups. Its down file has the same number, whatever else the names say.
func (f *folder) pairedByNumber(ups, downs []string) []*model.Migration {
	byNumber := map[string]string{}
	for _, name := range downs {
		byNumber[withoutZeros(leadingDigits.FindString(name))] = name
	}
	var all []*model.Migration
	for _, name := range ups {
		if src := f.load(name); src != nil {
			m := f.whole(src, number(src))
			if m.Down = f.down(f.downFileOf(name)); m.Down == nil {
				m.Down = f.down(byNumber[m.Version])
			}
			all = append(all, m)
		}
	}
	return all
}
