package scaffold

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"
)

// sqlcNames are the names of sqlc's settings.
var sqlcNames = []string{"sqlc.yaml", "sqlc.yml", "sqlc.json"}

// sqlcSettings has a list for each of the format's two versions.
type sqlcSettings struct {
	Packages []sqlcEntry
	SQL      []sqlcEntry
}

type sqlcEntry struct {
	Engine          string
	Schema, Queries sqlcPaths
	// Path is where the code goes in version 1, and Gen or Codegen, for a plugin, in version 2.
	Path    string
	Gen     struct{ Go struct{ Out string } }
	Codegen []struct{ Out string }
}

// sqlcPaths is one path or a list of them.
type sqlcPaths []string

func (p *sqlcPaths) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*p = sqlcPaths{node.Value}
		return nil
	}
	return node.Decode((*[]string)(p))
}

func (p *sqlcPaths) UnmarshalJSON(data []byte) error {
	var one string
	if json.Unmarshal(data, &one) == nil {
		*p = sqlcPaths{one}
		return nil
	}
	return json.Unmarshal(data, (*[]string)(p))
}

// in returns the paths as seen from the folder of the settings.
func (p sqlcPaths) in(dir string) (paths []string) {
	for _, path := range p {
		if path != "" {
			paths = append(paths, absolute(dir, path))
		}
	}
	return paths
}

var sqlcEngines = map[string]string{"": "postgres", "postgresql": "postgres", "mysql": "mysql", "sqlite": "sqlite"}

// readSqlc returns a suite for each entry of the settings. Its folder is that of sqlc's output, and its engine has sqlc's name.
func readSqlc(file string) ([]suite, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var settings sqlcSettings
	// sqlc reads both as YAML, which does not take all that is JSON.
	if json.Unmarshal(data, &settings) != nil {
		settings = sqlcSettings{}
		if err := yaml.Unmarshal(data, &settings); err != nil {
			return nil, fmt.Errorf("%s: %w", show(file), err)
		}
	}
	dir := filepath.Dir(file)
	var suites []suite
	for _, entry := range append(settings.Packages, settings.SQL...) {
		s := suite{settings: file, engine: entry.Engine, migrations: entry.Schema.in(dir), queries: entry.Queries.in(dir)}
		out := cmp.Or(entry.Gen.Go.Out, entry.Path)
		for _, plugin := range entry.Codegen {
			out = cmp.Or(out, plugin.Out)
		}
		s.dir = filepath.Join(dir, out)
		suites = append(suites, s)
	}
	return suites, nil
}
