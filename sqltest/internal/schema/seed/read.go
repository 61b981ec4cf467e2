package seed

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/files"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

type format int

const (
	unknown format = iota
	sqlFormat
	yamlFormat
	csvFormat
)

var formats = map[string]format{".sql": sqlFormat, ".yml": yamlFormat, ".yaml": yamlFormat, ".csv": csvFormat, ".tsv": csvFormat}

func formatOf(name string) format { return formats[strings.ToLower(path.Ext(name))] }

// Read returns the fixtures that paths name, and the files and folders that it looked at.
func Read(fsys fs.FS, paths []model.Path, faults *source.Diagnostics) (all []*model.Fixture, inputs []string) {
	for _, p := range paths {
		if root := files.GlobRoot(p.Name); root != "" {
			inputs = append(inputs, root)
		}
		listings, err := files.Find(fsys, p.Name)
		if err != nil {
			faults.Add(p.Pos, "cannot read the fixtures in %s: %v", p.Name, err)
			continue
		}
		var names []string
		for _, listing := range listings {
			if !listing.Single {
				inputs = append(inputs, listing.Dir)
			}
			for _, name := range listing.Files {
				// Excel keeps a file of the second kind beside each one that it has open.
				if formatOf(name) != unknown && !strings.HasPrefix(name, "~$") {
					names = append(names, path.Join(listing.Dir, name))
				}
			}
		}
		if len(names) == 0 {
			faults.Add(p.Pos, "there is no fixture in %s: their names end in .sql, .yml, .yaml or .csv", p.Name)
		}
		for _, name := range names {
			if slices.ContainsFunc(all, func(f *model.Fixture) bool { return f.Path == name }) {
				continue
			}
			inputs = append(inputs, name)
			fixture, err := readFile(fsys, name)
			if err != nil {
				faults.Include(p.Pos, err)
				continue
			}
			all = append(all, fixture)
		}
	}
	return all, inputs
}

func readFile(fsys fs.FS, name string) (*model.Fixture, error) {
	if formatOf(name) == csvFormat {
		hash, err := hashFile(fsys, name)
		return &model.Fixture{Path: name, Hash: hash, FS: fsys}, err
	}
	src, err := files.Read(fsys, name)
	if err != nil {
		return nil, err
	}
	return &model.Fixture{Path: name, Hash: fmt.Sprintf("%x", sha256.Sum256([]byte(src.Text))), Source: src}, nil
}

func hashFile(fsys fs.FS, name string) (string, error) {
	f, err := files.Open(fsys, name)
	if err != nil {
		return "", err
	}
	defer f.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, f); err != nil {
		return "", fmt.Errorf("cannot read %s: %w", name, files.Cause(err))
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}

// Scripts returns the text of the SQL fixtures.
func Scripts(fixtures []*model.Fixture) []string {
	var scripts []string
	for _, f := range fixtures {
		if formatOf(f.Path) == sqlFormat {
			scripts = append(scripts, f.Source.Text)
		}
	}
	return scripts
}

// revision rises whenever the same files may load other rows, so that no cached database of an older release is used.
const revision = 3

// Key returns a hash of all that decides the rows.
func Key(fixtures []*model.Fixture) string {
	hash := sha256.New()
	for _, f := range fixtures {
		fmt.Fprintf(hash, "%d %q %s\n", revision, path.Base(f.Path), f.Hash)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
