package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/dbfile"
)

func init() { engine.Register("cli", &cliEngine{}) }

type cliEngine struct {
	programs sync.Map // path → func() (*program, error)
}

// A program is a shell that has been found to work.
type program struct {
	path string
	// identity changes when the program does.
	identity string
	flavor   flavor
}

func binary() string { return cmp.Or(os.Getenv("SQLTEST_CLI_BINARY"), "sqlite3") }

func isTurso(path string) bool {
	return strings.Contains(strings.ToLower(filepath.Base(path)), "turso")
}

func (*cliEngine) Traits() engine.Traits {
	traits := engine.Traits{Dialect: engine.SQLite, Capabilities: []string{"trigger", "strict"}, Conditions: []string{"sqlite"}}
	if isTurso(binary()) {
		traits.Conditions = []string{"turso"}
		traits.Capabilities = append(traits.Capabilities, "materialized_views", "custom_types")
	}
	return traits
}

func (e *cliEngine) program() (*program, error) {
	// Looking each time lets the test cache see the file.
	path, err := exec.LookPath(binary())
	if err != nil {
		return nil, fmt.Errorf("cannot find the shell: install sqlite3, or set SQLTEST_CLI_BINARY to a sqlite3 or tursodb: %w", err)
	}
	once, _ := e.programs.LoadOrStore(path, sync.OnceValues(func() (*program, error) { return examine(path) }))
	return once.(func() (*program, error))()
}

func examine(path string) (*program, error) {
	ctx, cancel := context.WithTimeoutCause(context.Background(), 30*time.Second, errors.New("it did not answer"))
	defer cancel()
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(fmt.Append(nil, path, info.Size(), info.ModTime().UnixNano()))
	p := &program{path: path, identity: fmt.Sprintf("cli-%x", sum[:8]), flavor: &sqlite3{}}
	if isTurso(path) {
		p.flavor = &tursodb{}
	}
	if err := p.flavor.examine(ctx, p); err != nil {
		return nil, fmt.Errorf("cannot use %s (SQLTEST_CLI_BINARY) as a shell: %s", path, err.Error())
	}
	return p, nil
}

func (e *cliEngine) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	p, err := e.program()
	if err != nil {
		return nil, err
	}
	if spec.Connections > 0 && isTurso(p.path) {
		return nil, errors.New("tursodb cannot share a file with a second process: run cases with several connections on the turso engine")
	}
	file, err := dbfile.For(ctx, spec, p.identity, func(path string) error {
		c, err := p.start(ctx, options{path: path})
		if err != nil {
			return err
		}
		return errors.Join(spec.Base.Apply(ctx, c), c.checkpoint(ctx), c.Close())
	})
	if err != nil {
		return nil, err
	}
	c, err := p.start(ctx, options{path: file.Name(), readOnly: spec.ReadOnly, shared: spec.Connections > 0})
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &database{conn: c, file: file}, nil
}

type database struct {
	*conn
	file *dbfile.File
}

func (d *database) Connect(ctx context.Context) (engine.Conn, error) {
	if !d.options.shared {
		return nil, errors.New("this database was opened for one connection only")
	}
	c, err := d.program.start(ctx, d.options)
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (*database) Waiting(ctx context.Context, c engine.Conn) (bool, []engine.Conn, error) {
	waiting, err := c.(*conn).lock.Waiting(ctx)
	return waiting, nil, err
}

func (d *database) Keep(ctx context.Context) (string, error) {
	return d.file.Save(ctx, d, dbfile.Word(d.program.path))
}

func (d *database) Close() error { return errors.Join(d.conn.Close(), d.file.Close()) }
