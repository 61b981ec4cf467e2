package sqldb

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/once"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/dbfile"
)

// Config says how to reach a driver's databases. Its functions are called from many goroutines at once.
type Config struct {
	// Dialect decides how scripts are split, and how parameters and values are written.
	Dialect engine.Dialect

	// Open returns a new handle to the database called name, and to no other: that
	// is what keeps cases apart. It may be called several times for one name.
	// Without Create, name is the path of a file, which may not exist yet.
	Open func(ctx context.Context, name string) (*sql.DB, error)

	// Create makes an empty database on a server, and Drop removes it. Set both or
	// neither. name holds only lower-case letters, digits and underscores.
	Create, Drop func(ctx context.Context, name string) error

	// MaxDatabases bounds how many cases of one test binary run at once. Zero is no bound.
	MaxDatabases int

	// Capabilities are the names that the engine satisfies in @requires.
	Capabilities []string
}

// Register makes config the engine called name. It panics if the name is taken or config is incomplete.
func Register(name string, config Config) {
	e, err := newEngine(name, config)
	if err != nil {
		panic(fmt.Sprintf("sqldb.Register(%q): %v", name, err))
	}
	engine.Register(name, e)
}

type driverEngine struct {
	name   string
	config Config
	slots  *semaphore.Weighted
	// bases last no longer than the process, since nothing tells when Config.Open has changed.
	bases once.Map[string, *dbfile.File]
}

func newEngine(name string, config Config) (*driverEngine, error) {
	switch {
	case config.Open == nil:
		return nil, errors.New("the Config has no Open")
	case (config.Create == nil) != (config.Drop == nil):
		return nil, errors.New("the Config needs both Create and Drop, or neither")
	case config.Dialect == engine.Cypher:
		return nil, errors.New("the Cypher dialect needs the engine of package neo4j")
	}
	limit := int64(config.MaxDatabases)
	if limit <= 0 {
		limit = math.MaxInt64
	}
	return &driverEngine{name: name, config: config, slots: semaphore.NewWeighted(limit)}, nil
}

func (e *driverEngine) Traits() engine.Traits {
	return engine.Traits{Dialect: e.config.Dialect, Capabilities: e.config.Capabilities}
}

// readOnlySession makes a connection refuse writes.
var readOnlySession = map[engine.Dialect]string{
	engine.SQLite:     "PRAGMA query_only = 1",
	engine.PostgreSQL: "SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY",
	engine.MySQL:      "SET SESSION TRANSACTION READ ONLY",
}

func (e *driverEngine) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	switch {
	case spec.From != nil:
		return nil, engine.ErrNoShortcut
	case spec.Path != "" && e.config.Create != nil:
		return nil, fmt.Errorf("engine %q makes its databases on a server, so it cannot open the file %s", e.name, spec.Path)
	case spec.ReadOnly && readOnlySession[e.config.Dialect] == "":
		return nil, fmt.Errorf("engine %q cannot make a database read-only, since its Config has no Dialect", e.name)
	}
	if e.slots.Acquire(ctx, 1) != nil {
		return nil, context.Cause(ctx)
	}
	d := &database{engine: e, readOnly: spec.ReadOnly}
	err := e.make(ctx, d, spec)
	if err == nil {
		d.Conn, err = d.dial(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// make gives d a database in the state that spec starts from.
func (e *driverEngine) make(ctx context.Context, d *database, spec engine.Spec) (err error) {
	if e.config.Create != nil {
		name := "sqltest_" + strings.ToLower(rand.Text())
		// Not interrupted, since the server might make the database all the same.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), adminTimeout)
		defer cancel()
		if err := e.config.Create(ctx, name); err != nil {
			return e.failure("create a database", err)
		}
		d.name = name
	} else {
		if spec.Base != nil && spec.Path == "" && !spec.Fresh {
			spec.Path, err = e.baseFile(ctx, spec.Base)
			if err != nil {
				return err
			}
			spec.Base = nil
		}
		d.file, err = dbfile.New(spec.Path)
		if err != nil {
			return err
		}
		d.name = d.file.Path
	}
	return e.apply(ctx, spec.Base, d.name)
}

// adminTimeout bounds Config.Create and Config.Drop.
const adminTimeout = time.Minute

func (e *driverEngine) apply(ctx context.Context, base *engine.Base, name string) (err error) {
	if base == nil {
		return nil
	}
	d := &database{engine: e, name: name}
	d.Conn, err = d.dial(ctx)
	if err != nil {
		return err
	}
	return errors.Join(base.Apply(ctx, d), d.Conn.Close())
}

func (e *driverEngine) baseFile(ctx context.Context, base *engine.Base) (string, error) {
	file, err := e.bases.Get(ctx, base.Key, func() (*dbfile.File, error) {
		file, err := dbfile.New("")
		if err != nil {
			return nil, err
		}
		if err := e.apply(ctx, base, file.Path); err != nil {
			return nil, errors.Join(err, file.Close())
		}
		return file, nil
	})
	if err != nil {
		return "", err
	}
	return file.Path, nil
}

func (e *driverEngine) Idle() (err error) {
	for _, file := range e.bases.Clear() {
		err = errors.Join(err, file.Close())
	}
	return err
}

// failure reports an error that is not about a case's SQL.
func (e *driverEngine) failure(action string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("engine %q cannot %s: %s", e.name, action, engine.HidePasswords(err.Error()))
}
