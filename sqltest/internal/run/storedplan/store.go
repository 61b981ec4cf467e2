package storedplan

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

// What a Store does with a plan that differs, in the words of SQLTEST_SNAPSHOTS.
const (
	// WriteNew fails the case, and writes the plan beside the stored one.
	WriteNew = "new"
	// WriteAlways replaces the stored plan.
	WriteAlways = "always"
	// WriteNothing only fails the case.
	WriteNothing = "no"
)

// A Store is the stored plans of one source. It is safe for concurrent use.
type Store struct {
	dir, folder, source, mode string
	// recorded holds the name of every case that has a plan, for any engine.
	recorded func() map[string]bool

	mu sync.Mutex
	// updates are by file. They wait until the source's last case has ended.
	updates map[string]*update
}

// NewStore returns the store of sourcePath, which is relative to dir.
func NewStore(dir, sourcePath, mode string) *Store {
	s := &Store{dir: dir, folder: path.Join(path.Dir(sourcePath), "snapshots"), source: path.Base(sourcePath), mode: mode, updates: map[string]*update{}}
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

func (s *Store) prefix() string { return strings.TrimSuffix(s.source, path.Ext(s.source)) + "__" }

// path names the stored plan of a case on an engine, relative to the package.
func (s *Store) path(name, engine string) string {
	if engine != "turso" {
		name += "." + engine
	}
	return path.Join(s.folder, s.prefix()+name+".snap")
}

// ForOthersOnly reports whether the case has a stored plan, but none for engine, and is not to get one.
func (s *Store) ForOthersOnly(name, engine string) bool {
	if s.mode == WriteAlways {
		return false
	}
	_, err := os.Stat(source.Locate(s.dir, s.path(name, engine)))
	return errors.Is(err, fs.ErrNotExist) && s.recorded()[name]
}

// read returns the plan in a file. The error is [fs.ErrNotExist] if there is none.
func (s *Store) read(file string) ([]string, error) {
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

// planHeader is a file's front matter. It is for people, and is not compared.
type planHeader struct {
	Source     string `yaml:"source"`
	Expression string `yaml:"expression"`
	Info       struct {
		Setups   []string `yaml:"setup_blocks,omitempty"`
		Database string   `yaml:"database"`
	} `yaml:"info"`
}

// write stores a plan in file.
func (s *Store) write(file string, header planHeader, plan []string) error {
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
