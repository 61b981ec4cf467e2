// Package sqlc reads sqlc's settings, and finds the files that they name, as sqlc does.
package sqlc

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/layout"
)

// Names are those that a file of settings may have.
var Names = []string{"sqlc.yaml", "sqlc.yml", "sqlc.json"}

// An Entry is one set of queries. Its paths are joined to the folder of the settings.
type Entry struct {
	// Engine is in sqlc's spelling, or empty.
	Engine          string
	Schema, Queries []string
	// Outputs are the folders of its generated code, that of Go first.
	Outputs []string
}

// settings has a list for each of the format's two versions.
type settings struct{ Packages, SQL []writtenEntry }

type writtenEntry struct {
	Engine          string
	Schema, Queries paths
	// Path is where the code goes in version 1, and Gen or Codegen, for a plugin, in version 2.
	Path    string
	Gen     struct{ Go struct{ Out string } }
	Codegen []struct{ Out string }
}

// Read returns the entries of a file of settings.
func Read(file string) ([]Entry, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var s settings
	// sqlc reads both as YAML, which does not take all that is JSON.
	if json.Unmarshal(data, &s) != nil {
		s = settings{}
		if err := yaml.Unmarshal(data, &s); err != nil {
			return nil, err
		}
	}
	dir := filepath.Dir(file)
	var entries []Entry
	for _, e := range append(s.Packages, s.SQL...) {
		outputs := paths{e.Gen.Go.Out, e.Path}
		for _, plugin := range e.Codegen {
			outputs = append(outputs, plugin.Out)
		}
		entries = append(entries, Entry{Engine: e.Engine, Schema: e.Schema.in(dir), Queries: e.Queries.in(dir), Outputs: outputs.in(dir)})
	}
	return entries, nil
}

// paths may be written as one path or as a list.
type paths []string

// UnmarshalYAML implements [yaml.Unmarshaler].
func (p *paths) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*p = paths{node.Value}
		return nil
	}
	return node.Decode((*[]string)(p))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (p *paths) UnmarshalJSON(data []byte) error {
	var one string
	if json.Unmarshal(data, &one) == nil {
		*p = paths{one}
		return nil
	}
	return json.Unmarshal(data, (*[]string)(p))
}

func (p paths) in(dir string) (joined []string) {
	for _, path := range p {
		switch {
		case filepath.IsAbs(path):
			joined = append(joined, filepath.Clean(path))
		case path != "":
			joined = append(joined, filepath.Join(dir, path))
		}
	}
	return joined
}

// Files returns what sqlc takes from a file, a folder or a glob: the SQL files that are not hidden and do not migrate down.
func Files(path string) []string {
	matches := []string{path}
	if _, err := os.Stat(path); err != nil {
		matches, _ = filepath.Glob(path) // A bad pattern matches nothing.
	}
	var files []string
	for _, match := range matches {
		files = append(files, match)
		for _, entry := range layout.ReadFolder(match).Entries {
			files = append(files, filepath.Join(match, entry.Name()))
		}
	}
	return slices.DeleteFunc(files, func(file string) bool { return !isScript(file) })
}

func isScript(file string) bool {
	name := filepath.Base(file)
	if !strings.HasSuffix(name, ".sql") || strings.HasSuffix(name, ".down.sql") || name[0] == '.' {
		return false
	}
	info, err := os.Stat(file)
	return err == nil && !info.IsDir()
}
