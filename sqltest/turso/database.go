package turso

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	tursogo "turso.tech/database/tursogo"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/dbfile"
)

type database struct {
	engine.Conn
	options options
	file    *dbfile.File
}

var errUnshared = errors.New("this Turso database was opened for one connection only")

func (d *database) Connect(context.Context) (engine.Conn, error) {
	if !d.options.Shared {
		return nil, errUnshared
	}
	opts := d.options
	opts.MVCC = false // the mode is the file's, and is set already
	return openLocal(opts)
}

func (*database) Waiting(ctx context.Context, c engine.Conn) (bool, []engine.Conn, error) {
	waiting, err := c.(*local).conn.lock.Waiting(ctx)
	return waiting, nil, err
}

func (d *database) Pool(context.Context) (*sql.DB, error) {
	if !d.options.Shared {
		return nil, errUnshared
	}
	base, err := tursogo.NewConnector(d.options.dsn())
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector{base, d.options.ReadOnly}), nil
}

type connector struct {
	driver.Connector
	readOnly bool
}

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	raw, err := c.Connector.Connect(ctx)
	if err == nil && c.readOnly {
		_, err = raw.(driver.ExecerContext).ExecContext(ctx, refuseWrites, nil)
		if err != nil {
			return nil, errors.Join(err, raw.Close())
		}
	}
	return raw, err
}

func (d *database) Keep(ctx context.Context) (string, error) {
	return d.file.Save(ctx, d, "tursodb")
}

func (d *database) Close() error { return errors.Join(d.Conn.Close(), d.file.Close()) }
