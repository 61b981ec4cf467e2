package handles

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
)

// openInProcess returns a pool whose connections are behind the set's entrance.
func (s *Set) openInProcess(ctx context.Context) (*sql.DB, error) {
	if s.options.Role != "" {
		return nil, fmt.Errorf("%s has no roles", s.options.Engine)
	}
	if s.options.Driver == "" {
		return sql.OpenDB(s.entrance.Connector(s.db.(reuse.InProcess).Connector())), nil
	}
	path, err := s.LocalURL(ctx)
	if err != nil {
		return nil, err
	}
	// database/sql gives a registered driver only by way of a pool.
	unused, err := sql.Open(s.options.Driver, path)
	if err != nil {
		return nil, err
	}
	named := pathConnector{unused.Driver(), path}
	if err := unused.Close(); err != nil {
		return nil, err
	}
	return sql.OpenDB(s.entrance.Connector(named)), nil
}

type pathConnector struct {
	driver driver.Driver
	path   string
}

func (c pathConnector) Driver() driver.Driver                        { return c.driver }
func (c pathConnector) Connect(context.Context) (driver.Conn, error) { return c.driver.Open(c.path) }

// Conflict is what a statement fails with when another connection is in its way.
func (c pathConnector) Conflict() error { return sqlitefamily.BusyError(c.driver.Open) }
