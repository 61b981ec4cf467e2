package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

const (
	readOnly = "SET SESSION TRANSACTION READ ONLY"
	// rollBack does the same whatever completion_type is.
	rollBack = "ROLLBACK AND NO CHAIN NO RELEASE"
)

// A login is what this process has learnt of one user on one server. It outlives a driver, which ends with each idle spell.
type login struct {
	migrator account
	// setsAtDial is how many SET statements a new connection has run, once one has been made.
	setsAtDial atomic.Int64
}

var logins sync.Map // address and identity → *login

func (d *driver) login() *login {
	known, _ := logins.LoadOrStore(d.config.Addr+" "+d.Identity(), &login{})
	return known.(*login)
}

func (d *driver) Dial(ctx context.Context, to server.Target) (server.Conn, error) {
	c, err := d.dial(ctx, to)
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (d *driver) dial(ctx context.Context, to server.Target) (*conn, error) {
	c := &conn{driver: d}
	c.life, c.abort = context.WithCancel(context.Background())
	return c, c.connect(ctx, to)
}

// connect gives c a new session.
func (c *conn) connect(ctx context.Context, to server.Target) error {
	config, err := withoutBooleans(c.driver.config)
	if err != nil {
		return err
	}
	// Values stay as the server gives them, and arguments are bound.
	config.ParseTime, config.InterpolateParams = false, false
	config.MultiStatements, config.ReadTimeout = true, 0
	var socket net.Conn
	config.DialFunc = func(ctx context.Context, network, addr string) (_ net.Conn, err error) {
		socket, err = new(net.Dialer).DialContext(ctx, network, addr)
		if err == nil && c.driver.greeting.Load() == nil {
			return wire.Overhear(socket, func(g wire.Greeting) { c.driver.greeting.Store(&g) }), nil
		}
		return socket, err
	}
	raw, err := c.driver.logIn(ctx, config, to)
	if err != nil {
		return err
	}
	c.session = session{raw: raw.(rawConn), target: to, forget: context.AfterFunc(c.life, func() { _ = socket.Close() })}
	defer context.AfterFunc(ctx, c.Abort)()
	if err := c.begin(); err != nil {
		c.Close()
		return err
	}
	return nil
}

// withoutBooleans returns a copy of config that reads TINYINT(1) as a number. It goes by way of
// the DSN, since the oldest driver that we build with has no such option to call.
func withoutBooleans(config *mysql.Config) (*mysql.Config, error) {
	const option = "tinyInt1IsBool"
	anonymous := config.Clone()
	anonymous.User, anonymous.Passwd = "", ""
	dsn := anonymous.FormatDSN()
	if !strings.Contains(dsn, option+"=true") {
		return config.Clone(), nil
	}
	numeric, err := mysql.ParseDSN(strings.Replace(dsn, option+"=true", option+"=false", 1))
	if err != nil {
		return nil, errBadURL
	}
	numeric.User, numeric.Passwd, numeric.Logger = config.User, config.Passwd, config.Logger
	return numeric, nil
}

// begin ends with the same query on every connection, so that ROW_COUNT() starts alike.
func (c *conn) begin() error {
	known := c.driver.login()
	if known.setsAtDial.Load() == 0 {
		// The options of the URL and the server's init_connect are the same each time.
		rows, err := server.Query(c, "SHOW SESSION STATUS LIKE 'Com\\_set\\_option'")
		if err != nil {
			return err
		}
		known.setsAtDial.Store(int64(parseCounters(rows)["set_option"]))
	}
	c.setsAtDial = int(known.setsAtDial.Load())
	sql := markCounters + "; SELECT CONNECTION_ID(), VERSION()"
	if c.target.ReadOnly {
		sql = readOnly + "; " + sql
		c.setsAtDial++
	}
	rows, err := server.Query(c, sql)
	if err != nil {
		return err
	}
	last := rows[len(rows)-1]
	c.id, c.isMariaDB = last[0], strings.Contains(last[1], "MariaDB")
	c.isUsed = false
	return nil
}

// logIn opens a connection of the Go driver's. It changes config.
func (d *driver) logIn(ctx context.Context, config *mysql.Config, to server.Target) (raw sqldriver.Conn, err error) {
	config.DBName = to.Database
	err = d.asUserOf(ctx, config, to, func(config *mysql.Config) error {
		connector, err := mysql.NewConnector(config)
		if err != nil {
			return err
		}
		raw, err = connector.Connect(ctx)
		return err
	})
	return raw, err
}

// asUserOf calls connect with config, changed to log in as the user that to asks for.
func (d *driver) asUserOf(ctx context.Context, config *mysql.Config, to server.Target, connect func(*mysql.Config) error) error {
	if to.Confined {
		return d.asMigrator(ctx, config, connect)
	}
	return connect(config)
}

// renew ends c's session and gives it another. Abort still ends it.
func (c *conn) renew(to server.Target) error {
	c.Close()
	return c.whileFull(func(ctx context.Context) error { return c.connect(ctx, to) })
}

// beside runs f on a second connection to c's database, as the user of d.
func (c *conn) beside(d *driver, f func(*conn) error) error {
	return c.besideIn(c.target.Database, d, f)
}

func (c *conn) besideIn(database string, d *driver, f func(*conn) error) error {
	var other *conn
	err := c.whileFull(func(ctx context.Context) (err error) {
		other, err = d.dial(ctx, server.Target{Database: database})
		return err
	})
	if err != nil {
		return err
	}
	defer other.Close()
	defer context.AfterFunc(c.life, other.Abort)()
	return f(other)
}

// whileFull tries again for some seconds: the server counts a connection for a moment after it has closed.
func (c *conn) whileFull(connect func(context.Context) error) error {
	for pause := time.Millisecond; ; pause *= 2 {
		err := connect(c.life)
		if !c.driver.IsFull(err) || pause > 2*time.Second {
			return err
		}
		time.Sleep(pause)
	}
}

func (d *driver) IsFull(err error) bool {
	const ofServer, ofUser, ofAccount = 1040, 1203, 1226
	return isError(err, ofServer) || isError(err, ofUser) || isError(err, ofAccount)
}

func (d *driver) Interrupt(_ context.Context, c server.Conn, seat func(func(server.Conn) error) error) error {
	return seat(func(admin server.Conn) error { return server.Exec(admin, "KILL QUERY "+c.ID()) })
}
