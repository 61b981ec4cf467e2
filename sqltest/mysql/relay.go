package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

var errNoRoles = errors.New("only PostgreSQL can run tests in a role: MySQL's roles add to what the user may do, so nothing would be tested")

// A protocol implements [relay.Protocol].
type protocol struct {
	driver *driver
	to     server.Target
}

func (d *driver) Protocol(to server.Target) relay.Protocol { return protocol{d, to} }

func (d *driver) ConnectorVia(e *relay.Entrance, to server.Target) (sqldriver.Connector, error) {
	if to.Role != "" {
		return nil, errNoRoles
	}
	config := protocol{d, to}.clientConfig("127.0.0.1:0", e.Password())
	config.DialFunc = func(ctx context.Context, _, _ string) (net.Conn, error) { return e.Dial(ctx) }
	return mysql.NewConnector(config)
}

func (p protocol) Address(hostPort, password string) string {
	return p.clientConfig(hostPort, password).FormatDSN()
}

// clientConfig keeps the options of the server's URL, but for those that concern the way to the server.
func (p protocol) clientConfig(hostPort, password string) *mysql.Config {
	config := p.driver.config.Clone()
	config.Net, config.Addr = "tcp", hostPort
	config.Passwd, config.DBName = password, p.to.Database
	config.TLS, config.TLSConfig, config.ServerPubKey = nil, "", ""
	config.AllowNativePasswords = true
	return config
}

// A relayed is one connection of the application's driver, with what stands behind it.
type relayed struct {
	protocol
	core   *relay.Client
	client *wire.Client
	// realID is the id of server, for the goroutines of other clients.
	realID atomic.Pointer[string]

	// mu is held but for the wait for the client's next command. It guards the fields below.
	mu sync.Mutex
	// server is nil while the client has given its connection back.
	server *wire.Server
	// broken says that server is not between two commands.
	broken bool
	// doubt is why something that the client has sent may still be running.
	doubt error
	state clientState
	// setting is the last [relay.Client.Setting] that server has run, and settingsRun their number.
	setting     string
	settingsRun int
	// prepared are by the ids that the client knows, and lastPrepared is the highest of those.
	prepared     map[uint32]*prepared
	lastPrepared uint32
}

func (p protocol) Serve(core *relay.Client) error {
	r := &relayed{protocol: p, core: core}
	id := announce(r)
	defer announced.Delete(id)
	greeting := p.driver.greeting.Load()
	if greeting == nil {
		return errors.New("the server's greeting is not that of MySQL or MariaDB")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if client, err := wire.Greet(core.Socket, *greeting, id); err == nil {
		r.client = client
		r.serve()
	}
	r.disconnect()
	return r.doubt
}

// serve returns when the client's connection has to end.
func (r *relayed) serve() {
	err := r.logIn()
	r.core.OnYield(r.yield)
	for err == nil {
		var command []byte
		if command, err = r.awaitCommand(); err == nil {
			err = r.handle(command)
		}
	}
}

func (r *relayed) logIn() error {
	if !r.isStranger() && !r.client.Knows(r.core.Password()) {
		message := fmt.Sprintf("Access denied for user '%s': sqltest takes only the password of this test's URL", r.client.Login.User)
		return r.hangUp(serverError(accessDenied, "28000", message))
	}
	if r.to.Role != "" {
		return r.hangUp(errNoRoles)
	}
	// Only its driver can log a stranger in, so it cannot be given another connection.
	r.state, r.prepared = clientState{isBound: r.isStranger()}, map[uint32]*prepared{}
	if err := r.connect(); err != nil {
		return r.hangUp(err)
	}
	return r.client.Welcome(r.server)
}

// isStranger reports whether the client logs in as a user of its own, such as one that the test has made.
// The server then judges its password, so it must get no more than by going to the server itself.
func (r *relayed) isStranger() bool {
	login, ours := r.client.Login, r.driver.config
	// A pool that an earlier test has left behind may find another test's entrance at its port.
	isLeftOver := login.Database != r.to.Database && strings.HasPrefix(login.Database, server.Prefix)
	// On a Unix socket, the server may trust the owner of this process.
	return login.User != ours.User && !isLeftOver && ours.Net != "unix"
}

// hangUp tells the client why its connection ends, and returns that.
func (r *relayed) hangUp(why error) error {
	refusal, ok := errors.AsType[*mysql.MySQLError](why)
	if !ok {
		refusal = serverError(unknownError, "HY000", "sqltest: "+why.Error())
	}
	return errors.Join(why, r.client.Refuse(refusal))
}

func (r *relayed) awaitCommand() ([]byte, error) {
	r.watch()
	r.state.idleSince, r.state.stays = time.Now(), false
	r.mu.Unlock()
	defer r.mu.Lock()
	return r.client.ReadCommand()
}

func (r *relayed) watch() {
	if r.server != nil {
		r.server.Watch(func() { _ = r.core.Socket.Close() })
	}
}

// connect gets a connection to the server. None is kept warm: triggers and routines can
// leave state that the server does not list, and a new one takes less time than to ask.
func (r *relayed) connect() error {
	var rejection error
	got, err := r.core.Acquire(r.core.Context(), relay.Want{Key: "relayed", Fresh: true, Dial: func(ctx context.Context) (relay.Conn, error) {
		s, err := r.dial(ctx)
		if err != nil {
			rejection = err
			return nil, err
		}
		return s, nil
	}})
	// The client gets the server's own error, as for a database that does not exist. That it is full is for the pool to explain.
	if err != nil && errorNumber(rejection) != 0 && !r.driver.IsFull(rejection) {
		return rejection
	}
	if err != nil {
		return errors.New(err.Error())
	}
	r.server, r.broken = got.(*wire.Server), false
	r.publishID(r.server.ID())
	return r.begin()
}

func (r *relayed) dial(ctx context.Context) (s *wire.Server, err error) {
	config := r.driver.config.Clone()
	if r.isStranger() {
		return wire.Introduce(ctx, config, r.client)
	}
	config.DBName = r.client.Login.Database
	err = r.driver.asUserOf(ctx, config, r.to, func(config *mysql.Config) (err error) {
		s, err = wire.Dial(ctx, config, r.client.Login)
		return err
	})
	return s, err
}

// begin readies a session that is new, or was reset.
func (r *relayed) begin() error {
	r.setting, r.settingsRun = "", 0
	statements := []string{markCounters}
	if r.to.ReadOnly {
		statements = append(statements, readOnly)
	}
	return r.exec(append(statements, r.state.replay()...)...)
}

// exec runs statements of our own.
func (r *relayed) exec(statements ...string) error {
	for _, sql := range statements {
		outcome, err := r.forward(wire.QueryCommand(sql), wire.Discard)
		if err != nil {
			return err
		}
		if outcome.Err != nil {
			return outcome.Err
		}
	}
	return nil
}

func (r *relayed) forward(command []byte, to wire.Receiver) (wire.Outcome, error) {
	return r.interruptibly(func() (wire.Outcome, error) { return r.server.Forward(command, to) })
}

const (
	// finishWithin is how long a statement may still run when its test has ended, and then the time between attempts to stop it.
	finishWithin = 10 * time.Millisecond
	// cutAfter is when a connection that does not heed those is cut, and its database given up.
	cutAfter = 2 * time.Second
	// endLimit is for the last commands of a connection, which may roll back much.
	endLimit = 10 * time.Second
)

// interruptibly runs one exchange with the server. When the test ends it stops the statement and
// not the connection, since only the connection can tell what it has run.
func (r *relayed) interruptibly(exchange func() (wire.Outcome, error)) (wire.Outcome, error) {
	if r.core.Context().Err() != nil {
		return wire.Outcome{}, relay.ErrEnded
	}
	s := r.server
	finished, interrupted := make(chan struct{}), make(chan struct{})
	stop := context.AfterFunc(r.core.Context(), func() {
		defer close(interrupted)
		defer time.AfterFunc(cutAfter, s.Abort).Stop()
		for {
			select {
			case <-finished:
				return
			case <-time.After(finishWithin):
				_ = r.core.Admin(func(admin relay.Conn) error { return server.Exec(admin.(server.Conn), "KILL QUERY "+s.ID()) })
			}
		}
	})
	outcome, err := exchange()
	close(finished)
	if !stop() {
		<-interrupted
	}
	r.broken = r.broken || err != nil
	return outcome, err
}

// disconnect ends the connection to the server, and returns when the server has let go of all that it held.
func (r *relayed) disconnect() {
	s := r.server
	if s == nil {
		return
	}
	r.server = nil
	r.publishID("")
	defer r.core.Release(s, false)
	defer time.AfterFunc(endLimit, s.Abort).Stop()
	if r.broken {
		s.Abort()
	}
	r.driver.report(r.to.Database, s, true)
	// After a mere goodbye, the server would roll back and free the locks in its own time.
	if s.Do([]byte{wire.ComResetConnection}) == nil {
		s.Close()
		return
	}
	s.Abort()
	err := r.core.Admin(func(admin relay.Conn) error {
		return endAll(admin.(server.Conn), func(p process) bool { return p.id == s.ID() })
	})
	r.doubt = errors.Join(r.doubt, err)
}
