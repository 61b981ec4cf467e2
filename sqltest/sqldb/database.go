package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"os"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/dbfile"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlconn"
)

type database struct {
	*sqlconn.Conn
	engine *driverEngine
	// name is empty until the database exists.
	name                   string
	file                   *dbfile.File
	readOnly, kept, closed bool
}

func (d *database) handle(ctx context.Context) (*sql.DB, error) {
	db, err := d.engine.config.Open(ctx, d.name)
	if err == nil && db == nil {
		err = errors.New("its Open returned no *sql.DB")
	}
	return db, d.engine.failure("open the database", err)
}

// dial gives each connection a handle of its own. In a shared one, a closed
// connection would go back to the pool with its transaction and its locks.
func (d *database) dial(ctx context.Context) (*sqlconn.Conn, error) {
	db, err := d.handle(ctx)
	if err != nil {
		return nil, err
	}
	dialect := d.engine.config.Dialect
	c, err := sqlconn.Open(ctx, db, dialect)
	if err != nil {
		return nil, d.engine.failure("connect", err)
	}
	// Some drivers connect, or read the file, only now. That must not pass for an expected error.
	err = c.Session().PingContext(ctx)
	if info, _ := os.Stat(d.name); err == nil && dialect == engine.SQLite && info != nil && info.Size() > 0 {
		_, err = c.Session().ExecContext(ctx, "SELECT 1 FROM sqlite_master LIMIT 0")
	}
	if err == nil && d.readOnly {
		_, err = c.Session().ExecContext(ctx, readOnlySession[dialect])
	}
	if err != nil {
		return nil, d.engine.failure("connect", errors.Join(err, c.Close()))
	}
	return c, nil
}

func (d *database) Connect(ctx context.Context) (engine.Conn, error) {
	c, err := d.dial(ctx)
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (d *database) Pool(ctx context.Context) (*sql.DB, error) {
	if d.readOnly {
		return nil, errors.New("a read-only database of package sqldb cannot be given to Go code")
	}
	return d.handle(ctx)
}

// Keep knows no client program, so its command is a comment.
func (d *database) Keep(ctx context.Context) (string, error) {
	// What the case wrote is what its author wants to see. With no transaction open, this may fail.
	_, _ = d.Session().ExecContext(ctx, "COMMIT")
	d.kept = true
	if d.file != nil {
		return "# open the file " + d.file.Keep(), nil
	}
	return "# connect to the database " + d.name, nil
}

func (d *database) Close() (err error) {
	if d.closed {
		return nil
	}
	d.closed = true
	defer d.engine.slots.Release(1)
	if d.Conn != nil {
		err = d.Conn.Close()
	}
	if drop := d.engine.config.Drop; drop != nil && d.name != "" && !d.kept {
		ctx, cancel := context.WithTimeout(context.Background(), adminTimeout)
		defer cancel()
		err = errors.Join(err, d.engine.failure("drop "+d.name, drop(ctx, d.name)))
	}
	return errors.Join(err, d.file.Close())
}
