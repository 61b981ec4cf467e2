package migrations

import (
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
)

// seenAbove holds the results of changelogsAbove. That folder is often the package's own,
// and to list thousands of sources again for each of them would take minutes.
var seenAbove sync.Map // its path → listedAbove

type listedAbove struct {
	folder fs.FileInfo
	names  []string
}

// changelogsAbove returns the files that may be Liquibase's in the folder that holds this one.
// That folder is no input, or any new file of the package would be one.
func (f *folder) changelogsAbove() []string {
	dir := f.path("..")
	info, err := fs.Stat(f.fsys, dir)
	if err != nil {
		return nil
	}
	if found, ok := seenAbove.Load(dir); ok {
		if seen := found.(listedAbove); os.SameFile(seen.folder, info) && seen.folder.ModTime().Equal(info.ModTime()) {
			return seen.names
		}
	}
	listing, _ := files.List(f.fsys, dir) // It is only looked at for hints.
	var names []string
	for _, name := range listing.Files {
		lower := strings.ToLower(name)
		if (strings.Contains(lower, "change") || strings.Contains(lower, "master")) && changelogFile.MatchString(name) {
			names = append(names, "../"+name)
		}
	}
	// A further change within the same tick of the clock would leave the folder's time as it is.
	if time.Since(info.ModTime()) > 100*time.Millisecond {
		seenAbove.Store(dir, listedAbove{info, names})
	}
	return names
}
