package suite

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
)

// A Built is a package's tests, generated and built as "sqltest run" would, for a command that runs them more than once.
type Built struct {
	gotest.Binary
	// Tests has the generated function of each source in the binary, by the source's path.
	Tests map[string]string
}

// Build builds the tests of a package's sources in a new folder below tmp. It returns nil if
// build constraints leave them all out, unless the whole package is asked for.
// flags are for the go command, and notes takes remarks.
func Build(ctx context.Context, p *discover.Package, flags []string, tmp string, notes io.Writer) (*Built, error) {
	read, err := ReadGoFlags(flags)
	if err != nil {
		return nil, err
	}
	t := read.GoTest()
	s, err := t.Prepare(p)
	if err != nil {
		return nil, err
	}
	if unbuilt := t.DropUnbuilt(ctx, []*Suite{s}); unbuilt != nil {
		fmt.Fprintf(notes, "sqltest: %v\n", unbuilt)
	}
	if len(s.Files) == 0 && !p.Whole {
		return nil, nil
	}
	s.All = true
	all, err := Batches([]*Suite{s})
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(tmp, "")
	if err != nil {
		return nil, err
	}
	cmd, err := t.build(ctx, all[0], dir)
	if err != nil {
		return nil, err
	}
	cmd.Args = append(cmd.Args, t.Flags...)

	b := &Built{Tests: map[string]string{}, Binary: gotest.Binary{
		Path: filepath.Join(dir, filepath.Base(p.Dir)+".test"), Dir: p.Dir, Package: p.ImportPath, Env: cmd.Env, Linger: 5 * time.Second,
	}}
	if runtime.GOOS == "windows" {
		b.Path += ".exe"
	}
	for _, f := range s.Files {
		b.Tests[f.Path] = f.Test
	}
	var output strings.Builder
	if err := cmd.Build(ctx, b.Path, &output); err != nil {
		return nil, fmt.Errorf("the package %s does not build: %w\n%s", p.ImportPath, err, strings.TrimSpace(output.String()))
	}
	b.Test2JSON, err = cmd.Tool(ctx, "test2json")
	return b, err
}
