package postgres

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

func (d *driver) configFor(to server.Target) *pgx.ConnConfig {
	config := d.config.Copy()
	if to.Database == "" {
		// Limits that are meant for the user's SQL must not cut a copy short.
		config.RuntimeParams["statement_timeout"] = "0"
		config.RuntimeParams["lock_timeout"] = "0"
		config.RuntimeParams["application_name"] = "sqltest"
		return config
	}
	config.Database = to.Database
	if to.Role != "" {
		config.RuntimeParams["role"] = to.Role
	}
	if to.ReadOnly {
		config.RuntimeParams["default_transaction_read_only"] = "on"
	}
	return config
}

func (d *driver) Dial(ctx context.Context, to server.Target) (server.Conn, error) {
	c, err := d.connect(ctx, &d.configFor(to).Config, to.Role)
	if to.Database == "" {
		err = refusePooler(c, err)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (d *driver) connect(ctx context.Context, config *pgconn.Config, role string) (*conn, error) {
	pg, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	return &conn{driver: d, pg: pg, role: role, id: strconv.Itoa(int(pg.PID()))}, nil
}

var errPooler = errors.New("a connection pooler, such as PgBouncer, stands in front of the server: " +
	"give the host and port of PostgreSQL itself, since tests need sessions of their own and databases that come and go")

// refusePooler takes the result of connect. Through a pooler, our locks and a test's
// settings would belong to other clients too, and its idle connections would stop a copy.
func refusePooler(c *conn, err error) error {
	if err != nil {
		if strings.Contains(err.Error(), "unsupported startup parameter") {
			return errPooler
		}
		return err
	}
	// A pooler makes up the process ID that it gives at login.
	rows, err := c.Ask("SELECT pg_catalog.pg_backend_pid()")
	if err == nil && rows[0][0] != c.id {
		err = errPooler
	}
	if err != nil {
		c.Discard()
	}
	return err
}

func (d *driver) IsFull(err error) bool {
	const tooManyConnections = "53300"
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == tooManyConnections
}

func (d *driver) Interrupt(ctx context.Context, c server.Conn, _ func(func(server.Conn) error) error) error {
	return c.(*conn).pg.CancelRequest(ctx)
}
