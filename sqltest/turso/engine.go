package turso

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/once"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/dbfile"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

func init() {
	serveIfWorker()
	engine.Register("turso", &tursoEngine{})
}

type tursoEngine struct {
	workers workers
	// flavors are keyed by whether MVCC is on.
	flavors once.Map[bool, string]
}

func mvccSetting() (bool, error) {
	text := os.Getenv("SQLTEST_TURSO_MVCC")
	on, err := strconv.ParseBool(text)
	if err != nil && text != "" {
		return false, fmt.Errorf("SQLTEST_TURSO_MVCC is %q: set it to 1 or 0", text)
	}
	return on, nil
}

func (*tursoEngine) Traits() engine.Traits {
	traits := engine.Traits{
		Dialect:      engine.SQLite,
		Backends:     []string{"rust"},
		Capabilities: []string{"trigger", "strict", "materialized_views", "custom_types"},
	}
	if on, _ := mvccSetting(); on { // Open reports a bad value
		traits.Conditions = []string{"mvcc"}
	}
	return traits
}

func (e *tursoEngine) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	mvcc, err := mvccSetting()
	if err != nil {
		return nil, err
	}
	var flavor string
	if spec.Base != nil {
		flavor, err = e.flavors.Get(ctx, mvcc, func() (string, error) { return e.flavor(ctx, mvcc) })
		if err != nil {
			return nil, err
		}
	}
	file, err := dbfile.For(ctx, spec, flavor, func(path string) error {
		return build(ctx, options{Path: path, MVCC: mvcc}, spec.Base)
	})
	if err != nil {
		return nil, err
	}
	d := &database{file: file, options: options{Path: file.Name(), MVCC: mvcc && !spec.ReadOnly, ReadOnly: spec.ReadOnly}}
	// Only one process can have a Turso file open, and Go code may be among the other connections.
	d.options.Shared = spec.Connections > 0
	if d.options.Shared {
		d.Conn, err = openLocal(d.options)
	} else {
		d.Conn, err = e.workers.open(ctx, d.options)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return d, nil
}

// flavor starts a cached file's name. Another version may make something else of the same migrations, or not read the file.
func (e *tursoEngine) flavor(ctx context.Context, mvcc bool) (string, error) {
	// In a database that has tables, the function gives the version of SQLite that its header names.
	c, err := e.workers.open(ctx, options{Path: ":memory:"})
	if err != nil {
		return "", err
	}
	defer c.Close()
	rows, err := catalog.On(ctx, c)("SELECT turso_version()")
	if err != nil {
		return "", fmt.Errorf("cannot ask Turso for its version: %s", err.Error())
	}
	flavor := "turso-" + rows[0][0]
	if mvcc {
		flavor += "-mvcc"
	}
	return flavor, nil
}

func build(ctx context.Context, opts options, base *engine.Base) error {
	opts.Shared = true
	c, err := openLocal(opts)
	if err != nil {
		return err
	}
	d := &database{Conn: c, options: opts}
	err = base.Apply(ctx, d)
	if err == nil {
		err = d.Run(ctx, engine.Query{SQL: "PRAGMA wal_checkpoint(TRUNCATE)"}, engine.Discard)
	}
	return errors.Join(err, d.Close())
}

func (e *tursoEngine) Idle() error {
	e.workers.dismiss()
	return nil
}
