package executor

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A planStore is the snapshots of one source.
type planStore struct {
	dir, folder, source string
	// recorded holds "STEM__NAME" of every snapshot, of any engine.
	recorded func() map[string]bool
}

// newPlanStore returns the store of sourcePath, which is relative to dir.
func newPlanStore(dir, sourcePath string) *planStore {
	s := &planStore{dir: dir, folder: path.Join(path.Dir(sourcePath), "snapshots"), source: path.Base(sourcePath)}
	s.recorded = sync.OnceValue(func() map[string]bool {
		entries, _ := os.ReadDir(source.Locate(dir, s.folder)) // no folder, no snapshots
		found := map[string]bool{}
		for _, entry := range entries {
			rest, ok := strings.CutPrefix(entry.Name(), s.prefix())
			if name, _, _ := strings.Cut(rest, "."); ok && strings.HasSuffix(rest, ".snap") {
				found[name] = true
			}
		}
		return found
	})
	return s
}

func (s *planStore) prefix() string { return strings.TrimSuffix(s.source, path.Ext(s.source)) + "__" }

// Path names the snapshot of a case on an engine, relative to the package.
func (s *planStore) Path(name, engine string) string {
	if engine != "turso" {
		name += "." + engine
	}
	return path.Join(s.folder, s.prefix()+name+".snap")
}

// ForOthersOnly reports whether the case has a snapshot, but none for engine.
func (s *planStore) ForOthersOnly(name, engine string) bool {
	_, err := os.Stat(source.Locate(s.dir, s.Path(name, engine)))
	return errors.Is(err, fs.ErrNotExist) && s.recorded()[name]
}

// Read returns the plan in a snapshot file. The error is [fs.ErrNotExist] if there is none.
func (s *planStore) Read(file string) ([]string, error) {
	src, err := source.Read(s.dir, file)
	if err != nil {
		return nil, err
	}
	text := src.Text
	if rest, ok := strings.CutPrefix(text, "---\n"); ok {
		_, text, ok = strings.Cut(rest, "\n---\n")
		if !ok {
			return nil, errors.New(file + `:1:1: the front matter has no closing "---"`)
		}
	}
	return tidyPlan(text), nil
}

// tidyPlan drops the white space that editors add or remove.
func tidyPlan(text string) []string {
	var lines []string
	for line := range strings.Lines(strings.TrimSpace(text)) {
		lines = append(lines, strings.TrimRight(line, " \t\n"))
	}
	return lines
}

// planHeader is a snapshot's front matter. It is for people, and is not compared.
type planHeader struct {
	Source     string `yaml:"source"`
	Expression string `yaml:"expression"`
	Info       struct {
		Setups   []string `yaml:"setup_blocks,omitempty"`
		Database string   `yaml:"database"`
	} `yaml:"info"`
}

// Write stores a plan in file.
func (s *planStore) Write(file string, header planHeader, plan []string) error {
	header.Source = s.source
	out := bytes.NewBufferString("---\n")
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(header), encoder.Close()); err != nil {
		return err
	}
	out.WriteString("---\n" + strings.Join(plan, "\n") + "\n")
	name := source.Locate(s.dir, file)
	if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	return source.WriteFile(name, out.Bytes())
}
