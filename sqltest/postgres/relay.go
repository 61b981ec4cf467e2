package postgres

import (
	"context"
	sqldriver "database/sql/driver"
	"net"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/pgrelay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// Protocol returns what an entrance to the target speaks.
func (d *driver) Protocol(to server.Target) relay.Protocol {
	p := &pgrelay.Protocol{Server: &d.configFor(to).Config, Decode: decode}
	if to.Role != "" {
		p.Key = "role " + to.Role
	}
	p.Dial = func(ctx context.Context, config *pgconn.Config) (pgrelay.Conn, error) {
		c, err := d.connect(ctx, config, to.Role)
		if err != nil {
			return nil, err
		}
		return c, nil
	}
	return p
}

// ConnectorVia returns pgx's connector for an entrance.
func (d *driver) ConnectorVia(e *relay.Entrance, to server.Target) (sqldriver.Connector, error) {
	config, err := d.configVia(e, to)
	if err != nil {
		return nil, err
	}
	return connector{stdlib.GetConnector(*config), config}, nil
}

// A connector keeps its settings, for [PoolOf] to make a pool of pgx's own kind.
type connector struct {
	sqldriver.Connector
	config *pgx.ConnConfig
}

// loopbackConfig is parsed once, since that reads files. Its connection string leads nowhere.
var loopbackConfig = sync.OnceValues(func() (*pgx.ConnConfig, error) {
	return pgx.ParseConfig("host='/use sqltest.URL for a connection string' sslmode=disable target_session_attrs=any")
})

// configVia is for a connection through an entrance, from within this process.
func (d *driver) configVia(e *relay.Entrance, to server.Target) (*pgx.ConnConfig, error) {
	parsed, err := loopbackConfig()
	if err != nil {
		return nil, errBadURL
	}
	config := parsed.Copy()
	config.User, config.Password, config.Database = d.config.User, e.Password(), to.Database
	// The relay gives every session the server's own settings.
	config.RuntimeParams, config.ConnectTimeout = map[string]string{}, 0
	config.DefaultQueryExecMode = d.config.DefaultQueryExecMode
	config.StatementCacheCapacity = d.config.StatementCacheCapacity
	config.DescriptionCacheCapacity = d.config.DescriptionCacheCapacity
	config.DialFunc = func(ctx context.Context, _, _ string) (net.Conn, error) { return e.Dial(ctx) }
	return config, nil
}

// Ready implements [pgrelay.Conn].
func (c *conn) Ready(ctx context.Context) (*pgconn.PgConn, error) {
	// Any query shows that it is alive. A restore leaves it without the role that it was dialled for.
	if _, err := c.ask("RESET ROLE"); err != nil {
		return nil, err
	}
	// After a slow write, as at a login on a busy machine, pgx has a goroutine that reads from the socket.
	return c.pg, c.pg.SyncConn(ctx)
}

// Ask implements [pgrelay.Conn].
func (c *conn) Ask(sql string) ([][]string, error) {
	answers, err := c.ask(sql)
	return answers[0], err
}

// Sent implements [pgrelay.Conn].
func (c *conn) Sent(sql string) { c.history.add(sql) }

// Discard implements [pgrelay.Conn].
func (c *conn) Discard() { _ = c.fail(relay.ErrEnded) }

// listedStateQuery asks for the state of a session that the server can list, and for its role.
const listedStateQuery = `SELECT pg_my_temp_schema() <> 0
	OR EXISTS (SELECT FROM pg_settings WHERE source = 'session' AND name NOT LIKE 'transaction%')
	OR session_user IS DISTINCT FROM (SELECT usename FROM pg_stat_activity WHERE pid = pg_backend_pid())
	OR EXISTS (SELECT FROM pg_prepared_statements WHERE from_sql)
	OR EXISTS (SELECT FROM pg_cursors)
	OR EXISTS (SELECT FROM pg_listening_channels())
	OR EXISTS (SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'), NULLIF(current_setting('role'), 'none')`

// HasState implements [pgrelay.Conn].
func (c *conn) HasState() (bool, error) {
	answers, err := c.ask(listedStateQuery)
	if err != nil || answers[0][0][0] == "t" || answers[0][0][1] != c.role {
		return true, err
	}
	answers, err = c.ask(definitionsQuery)
	if err != nil {
		return true, err
	}
	defined := newSchema(answers[0])
	did, settings := defined.review(c.history)
	if did = did.with(defined.onWrite); did.may(hidesState|seeds) || did.hints.Has(server.ReadsSequence) {
		return true, nil
	}
	// A custom setting that was set for one transaction stays behind, empty. No code that uses a pool can rely on that.
	anySet := "SELECT false"
	for _, name := range settings {
		anySet += " OR pg_catalog.current_setting(" + literal(name) + ", true) <> ''"
	}
	answers, err = c.ask(anySet)
	return err != nil || answers[0][0][0] == "t", err
}
