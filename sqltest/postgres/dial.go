package postgres

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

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
	pg, err := pgconn.ConnectConfig(ctx, &d.configFor(to).Config)
	if err != nil {
		return nil, err
	}
	return &conn{driver: d, pg: pg, inRole: to.Role != "", id: strconv.Itoa(int(pg.PID()))}, nil
}

func (d *driver) IsFull(err error) bool {
	const tooManyConnections = "53300"
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == tooManyConnections
}

func (d *driver) Connector(to server.Target) (sqldriver.Connector, error) {
	return stdlib.GetConnector(*d.configFor(to)), nil
}

func (d *driver) Interrupt(ctx context.Context, c server.Conn, _ func(func(server.Conn) error) error) error {
	return c.(*conn).pg.CancelRequest(ctx)
}
