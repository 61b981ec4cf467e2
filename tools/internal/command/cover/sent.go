package cover

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/results"
)

// A sent is a statement that a Go test has sent. If it comes from saved output, it has neither SQL nor callers.
type sent struct {
	trial.Sent
	pkg   *goPackage
	shape trial.Shape
	// key stands for it in a [trial.Round], once it is known whose it is.
	key string
}

// readSent adds what test binaries have written into a folder, and names the tests of which that may not be all.
func (c *coverage) readSent(folder string, notes io.Writer) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	byDir := map[string]*goPackage{}
	for _, p := range c.goPackages {
		byDir[c.resolve(p.Dir)] = p
	}
	var all []*sent
	bypassed := map[string]bool{}
	for _, entry := range entries {
		lines, err := readSentFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			return err
		}
		for _, line := range lines {
			shape, _ := trial.ShapeOf(line.Engine, line.SQL) // The binary writes no SQL without one.
			switch p := byDir[c.resolve(line.Dir)]; {
			case p == nil:
			case line.Needless != nil:
				c.needless[shape.FormKey()] = line.Needless
			case line.SQL != "":
				all = append(all, &sent{Sent: line, pkg: p, shape: shape})
			case line.Bypassed:
				bypassed[cmp.Or(line.Test, "TestMain")+" of "+p.ImportPath] = true
				fallthrough
			default:
				c.withDatabase[testKey{p.ImportPath, line.Test}] = true
			}
		}
	}
	if len(bypassed) > 0 {
		fmt.Fprintf(notes, "sqltest: what is sent to the URL of these tests cannot be seen; on SQLite use DB, and on a server set SQLTEST_URL_VIA=relay: %s\n",
			cli.List(slices.Sorted(maps.Keys(bypassed))))
	}
	// Tests run in any order, and a report must not show that.
	slices.SortStableFunc(all, func(a, b *sent) int {
		return cmp.Or(cmp.Compare(a.Dir, b.Dir), cmp.Compare(a.Test, b.Test), cmp.Compare(a.SQL, b.SQL))
	})
	c.addSent(all)
	return nil
}

func readSentFile(path string) (lines []trial.Sent, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	for in := json.NewDecoder(file); ; {
		var line trial.Sent
		err := in.Decode(&line)
		// A binary that was killed may have written half a line. Its run is red anyway.
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return lines, nil
		}
		if err != nil {
			return nil, fmt.Errorf("reading what the Go tests sent: %w", err)
		}
		lines = append(lines, line)
	}
}

// sentIn returns the statements that an event of go test -json tells of.
func (c *coverage) sentIn(e results.Event) (all []*sent) {
	p := c.goPackages[e.Package]
	if e.Action != "attr" || e.Key != trial.SentAttribute || p == nil {
		return nil
	}
	engine, words, _ := strings.Cut(e.Value, " ")
	for word := range strings.FieldsSeq(words) {
		var shape trial.Shape
		if shape.ReadWord(word) {
			all = append(all, &sent{Sent: trial.Sent{Dir: p.Dir, Test: e.Test, Engine: engine}, pkg: p, shape: shape})
		}
	}
	return all
}
