package neo4j

import (
	"context"
	"errors"
	"io"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// database is one test's, or one file's, turn on the server's database.
type database struct {
	*conn
	turn    io.Closer
	empties bool
}

func (d *database) prepare(ctx context.Context, base *engine.Base) (err error) {
	switch {
	case d.inTransaction:
		err = d.server.rollsBack()
	case d.empties:
		err = d.server.empty(ctx)
		d.empties = err == nil
	default:
		_, err = d.server.ask(ctx, "RETURN 1")
	}
	if err != nil || base == nil {
		return err
	}
	return base.Apply(ctx, d.conn)
}

func (d *database) Connect(context.Context) (engine.Conn, error) {
	if d.inTransaction {
		return nil, errors.New("this Neo4j database was opened for one connection only")
	}
	return &conn{server: d.server}, nil
}

func (d *database) Keep(context.Context) (string, error) {
	if d.inTransaction || d.empties {
		return "", errors.New("all tests share one Neo4j database, so it is kept only with @isolation none, on a server of your own")
	}
	return d.server.command(), nil
}

func (d *database) Close() error {
	err := d.conn.Close()
	if d.empties {
		d.empties = false
		ctx, cancel := context.WithTimeout(context.Background(), choreTimeout)
		defer cancel()
		err = errors.Join(err, d.server.empty(ctx))
	}
	return errors.Join(err, d.turn.Close())
}
