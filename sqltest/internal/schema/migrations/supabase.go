package migrations

import (
	"path"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

var (
	supabaseFile = regexp.MustCompile(`^\d+_.*\.sql$`)
	supabaseInit = regexp.MustCompile(`^\d{14}_init\.sql$`)
)

// isSupabase goes by where the folder is, since its files are plain.
func (f *folder) isSupabase() bool {
	return len(f.matching(supabaseFile)) > 0 &&
		(strings.HasSuffix("/"+f.Dir, "/supabase/migrations") || path.Base(f.Dir) == "migrations" && strings.Contains(f.text("../config.toml"), "project_id"))
}

func readSupabase(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matching(supabaseFile)) {
		all = append(all, f.whole(src, leadingDigits.FindString(path.Base(src.Path))))
	}
	sortByName(all)
	// Until December 2021 the CLI wrote such a file with its own schemas, and it now passes that over.
	if len(all) > 0 && supabaseInit.MatchString(path.Base(all[0].File.Path)) && all[0].Version < "20211209000000" {
		all = all[1:]
	}
	f.wantUniqueVersions(all)
	return all
}
