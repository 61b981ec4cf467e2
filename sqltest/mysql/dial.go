package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"net"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/internal/server"
)

const readOnly = "SET SESSION TRANSACTION READ ONLY"

func (d *driver) Dial(ctx context.Context, to server.Target) (server.Conn, error) {
	config := d.config.Clone()
	config.DBName = to.Database
	// Values stay as the server gives them, and arguments are bound.
	config.ParseTime, config.InterpolateParams = false, false
	config.MultiStatements, config.ReadTimeout = true, 0
	c := &conn{}
	config.DialFunc = func(ctx context.Context, network, addr string) (_ net.Conn, err error) {
		c.socket, err = new(net.Dialer).DialContext(ctx, network, addr)
		return c.socket, err
	}
	if err := config.Apply(mysql.TinyInt1IsBool(false)); err != nil {
		return nil, err
	}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}
	raw, err := connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	c.raw = raw.(rawConn)
	defer context.AfterFunc(ctx, c.Abort)()
	if to.ReadOnly {
		err = server.Exec(c, readOnly)
	}
	var row []string
	if err == nil {
		row, err = server.QueryRow(c, "SELECT CONNECTION_ID()")
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	c.id = row[0]
	return c, nil
}

func (d *driver) IsFull(err error) bool {
	const ofServer, ofUser, ofAccount = 1040, 1203, 1226
	myErr, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && (myErr.Number == ofServer || myErr.Number == ofUser || myErr.Number == ofAccount)
}

func (d *driver) Connector(to server.Target) (sqldriver.Connector, error) {
	config := d.config.Clone()
	config.DBName = to.Database
	connector, err := mysql.NewConnector(config)
	if to.ReadOnly {
		connector = readOnlyConnector{connector}
	}
	return connector, err
}

// A readOnlyConnector sends a statement, since the variable's name differs between servers.
type readOnlyConnector struct{ sqldriver.Connector }

func (r readOnlyConnector) Connect(ctx context.Context) (sqldriver.Conn, error) {
	c, err := r.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := c.(sqldriver.ExecerContext).ExecContext(ctx, readOnly, nil); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (d *driver) Interrupt(_ context.Context, c server.Conn, seat func(func(server.Conn) error) error) error {
	return seat(func(admin server.Conn) error { return server.Exec(admin, "KILL QUERY "+c.ID()) })
}
