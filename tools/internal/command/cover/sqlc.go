package cover

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// A sqlcConfig is what we need of either version of sqlc's configuration.
type sqlcConfig struct {
	// Packages are those of version 1, and SQL those of version 2.
	Packages, SQL []struct {
		Engine, Path string
		Queries      pathList
		Gen          struct{ Go struct{ Out string } }
		Codegen      []struct{ Out string }
	}
}

// A pathList may be written as its only path.
type pathList []string

// UnmarshalYAML implements [yaml.Unmarshaler].
func (l *pathList) UnmarshalYAML(n *yaml.Node) error {
	if n.Kind == yaml.ScalarNode {
		*l = pathList{n.Value}
		return nil
	}
	return n.Decode((*[]string)(l))
}

// sqlcConfigs adds the query files of the configurations in and below root, and notes where their code goes.
func (s *surveyor) sqlcConfigs(root string) error {
	for folder := range layout.Walk(root, layout.OwnCode) {
		for _, entry := range folder.Entries {
			if !slices.Contains([]string{"sqlc.yaml", "sqlc.yml", "sqlc.json"}, entry.Name()) {
				continue
			}
			path := filepath.Join(folder.Path, entry.Name())
			if err := s.sqlcConfig(path); err != nil {
				return fmt.Errorf("%s: %w", discover.Show(path), err)
			}
		}
	}
	return nil
}

func (s *surveyor) sqlcConfig(path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var config sqlcConfig
	if err := yaml.Unmarshal(text, &config); err != nil {
		return err
	}
	folder := &discover.Package{Dir: filepath.Dir(path)}
	for _, part := range append(config.Packages, config.SQL...) {
		engine, _ := discover.Engine(part.Engine) // Without one, it is guessed.
		outs := []string{part.Path, part.Gen.Go.Out}
		for _, plugin := range part.Codegen {
			outs = append(outs, plugin.Out)
		}
		outs = slices.DeleteFunc(outs, func(out string) bool { return out == "" })
		for _, file := range queryFilesOf(folder, part.Queries) {
			s.queryFiles[file] = cmp.Or(s.queryFiles[file], engine)
			for _, out := range outs {
				dir := s.resolve(folder.Abs(out))
				s.madeFrom[dir] = append(s.madeFrom[dir], s.resolve(file))
			}
		}
	}
	return nil
}

// queryFilesOf returns the files that paths, globs and folders stand for.
func queryFilesOf(folder *discover.Package, paths []string) (files []string) {
	for _, path := range paths {
		matches := []string{folder.Abs(path)}
		if _, err := os.Stat(matches[0]); err != nil {
			matches, _ = filepath.Glob(matches[0]) // sqlc reports a bad pattern.
		}
		for _, match := range matches {
			files = append(files, match)
			for _, entry := range layout.ReadFolder(match).Entries {
				files = append(files, filepath.Join(match, entry.Name()))
			}
		}
	}
	return slices.DeleteFunc(files, func(file string) bool { return !hasExt(file, ".sql") || !isFile(file) })
}

// goQueries adds the marked queries in Go files, such as sqlc's, of which no query file is at hand.
func (s *surveyor) goQueries(root string, inFiles map[string][]*query) error {
	for _, path := range filesWithExt(root, ".go") {
		marked, err := discover.HasNamedQueries(path)
		if err != nil {
			return err
		}
		if !marked || s.goFile(path).isTest {
			continue
		}
		madeFrom, isConfigured := s.madeFrom[s.resolve(filepath.Dir(path))]
		isOrigin := func(q *query) bool { return !isConfigured || slices.Contains(madeFrom, s.resolve(q.file)) }
		// What only looks like a query is the program's own business, and no fault.
		queries, _ := plan.Overlay{path: asQueryFile(s.goFile(path))}.Queries(filepath.Dir(path), filepath.Base(path), plan.Options{})
		for _, q := range queries {
			if q.SQL != "" && !slices.ContainsFunc(inFiles[q.Name], isOrigin) {
				s.add(path, q, "")
				s.files[s.resolve(path)] = true
			}
		}
	}
	return nil
}

// asQueryFile returns a text with only the file's marked strings, each where it starts in the file.
func asQueryFile(f *goFile) []byte {
	var text []byte
	line := 1
	for _, l := range f.literals {
		if l.line < line || !strings.HasPrefix(strings.TrimSpace(l.text), "-- name:") {
			continue
		}
		text = append(text, strings.Repeat("\n", l.line-line)+strings.Repeat(" ", l.column)+l.text...)
		line = l.line + strings.Count(l.text, "\n")
	}
	return text
}
