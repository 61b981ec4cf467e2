package scaffold

import (
	"fmt"
	"path/filepath"

	"github.com/go-sqltest/sqltest/tools/internal/sqlc"
)

var sqlcEngines = map[string]string{"": "postgres", "postgresql": "postgres", "mysql": "mysql", "sqlite": "sqlite"}

// readSqlc returns a suite for each entry of the settings. Its folder is that of sqlc's output, and its engine has sqlc's name.
func readSqlc(file string) ([]suite, error) {
	entries, err := sqlc.Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", show(file), err)
	}
	var suites []suite
	for _, entry := range entries {
		s := suite{settings: file, engine: entry.Engine, migrations: entry.Schema, queries: entry.Queries, dir: filepath.Dir(file)}
		if entry.Outputs != nil {
			s.dir = entry.Outputs[0]
		}
		suites = append(suites, s)
	}
	return suites, nil
}
