package postgres

import (
	"context"
	"database/sql"
	sqldriver "database/sql/driver"
	"errors"
	"net"
	"reflect"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A loan implements [server.Loan]. A new connection costs several times a whole test, mostly
// for the server to fill its caches. So the pool's first is the one that the database already has.
type loan struct {
	lender *conn
	config *pgx.ConnConfig
	pool   *sql.DB

	mu       sync.Mutex
	borrowed *borrowed
	// sockets are those of the pool's other connections.
	sockets []net.Conn
	ended   bool
}

// loans lets [Pool] find the loan behind a result of sqltest.DB.
var loans sync.Map // *sql.DB → *loan

var errTestEnded = errors.New("the test that this database belonged to has ended")

func (c *conn) Lend(to server.Target) (server.Loan, error) {
	if to.Role != "" {
		// A restore leaves the connection without the role that it was dialled for.
		if _, err := c.ask("RESET ROLE"); err != nil {
			return nil, err
		}
	}
	l := &loan{lender: c, config: c.driver.configFor(to)}
	dial := l.config.DialFunc
	l.config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		socket, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return socket, l.track(socket)
	}
	return l, nil
}

func (l *loan) track(socket net.Conn) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended {
		return errors.Join(errTestEnded, socket.Close())
	}
	l.sockets = append(l.sockets, socket)
	return nil
}

func (l *loan) Connector() sqldriver.Connector {
	return stdlib.GetConnector(*l.config, stdlib.OptionBeforeConnect(l.beforeConnect))
}

func (l *loan) Lent(pool *sql.DB) {
	l.pool = pool
	loans.Store(pool, l)
}

// beforeConnect points the first connection at the lender's socket, where TLS and the login are already done.
func (l *loan) beforeConnect(_ context.Context, config *pgx.ConnConfig) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended {
		return errTestEnded
	}
	if l.borrowed != nil {
		return nil
	}
	socket, err := borrow(l.lender)
	if err != nil {
		return err
	}
	l.borrowed = socket
	config.TLSConfig, config.Fallbacks, config.ValidateConnect = nil, nil, nil
	dropLoginDemands(config)
	config.LookupFunc = func(context.Context, string) ([]string, error) { return []string{"127.0.0.1"}, nil }
	config.DialFunc = socket.dial
	return nil
}

// dropLoginDemands lets config accept a login with no password and no TLS.
// It sets the fields by name, since the oldest pgx that we build with has none of them.
func dropLoginDemands(config *pgx.ConnConfig) {
	fields := reflect.ValueOf(config).Elem()
	for name, value := range map[string]string{"RequireAuth": "", "ChannelBinding": "disable", "SSLCertMode": ""} {
		if field := fields.FieldByName(name); field.Kind() == reflect.String {
			field.SetString(value)
		}
	}
}

func (l *loan) End() (intact bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ended = true
	loans.Delete(l.pool)
	for _, socket := range l.sockets {
		_ = socket.Close()
	}
	return l.borrowed == nil || l.borrowed.giveBack()
}
