package cover

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/sqlc"
)

// sqlcConfigs adds the query files of the configurations in and below root, and notes where their code goes.
func (s *surveyor) sqlcConfigs(root string) error {
	for folder := range layout.Walk(root, layout.OwnCode) {
		for _, entry := range folder.Entries {
			if !slices.Contains(sqlc.Names, entry.Name()) {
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
	entries, err := sqlc.Read(path)
	for _, entry := range entries {
		engine, _ := discover.Engine(entry.Engine) // Without one, it is guessed.
		var files []string
		for _, path := range entry.Queries {
			files = append(files, sqlc.Files(path)...)
		}
		for _, file := range files {
			s.queryFiles[file] = cmp.Or(s.queryFiles[file], engine)
			for _, out := range entry.Outputs {
				dir := s.resolve(out)
				s.madeFrom[dir] = append(s.madeFrom[dir], s.resolve(file))
			}
		}
	}
	return err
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
