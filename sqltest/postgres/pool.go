package postgres

import (
	"context"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/poolwait"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

// Pool is [sqltest.DB] for an application that takes a pgx pool. Config.Engine may be empty.
//
// The pool is closed when t ends. A connection that is still acquired then is cut.
// Its ConnString leads to no database: where one is needed, use [sqltest.URL].
func Pool(t testing.TB, config sqltest.Config) *pgxpool.Pool {
	t.Helper()
	if config.Engine == "" {
		config.Engine = "postgres"
	}
	if config.Engine != "postgres" {
		t.Fatalf("error: postgres.Pool cannot use the engine %q", config.Engine)
	}
	// It makes no connection until it is used, and it never is.
	db := sqltest.DB(t, config)
	lent, found := loans.Load(db)
	defaults, err := poolDefaults()
	if err != nil || !found {
		t.Fatalf("error: cannot make a pgx pool: %v", err)
	}
	l, settings := lent.(*loan), defaults.Copy()
	settings.ConnConfig.Config = *l.config.Config.Copy()
	settings.ConnConfig.DefaultQueryExecMode = l.config.DefaultQueryExecMode
	settings.BeforeConnect = l.beforeConnect
	settings.MaxConns = int32(db.Stats().MaxOpenConnections) //nolint:gosec // The server allows no more than a few hundred.
	tracer := &waits{pending: map[context.Context]context.CancelFunc{}}
	settings.ConnConfig.Tracer = tracer
	pool, err := pgxpool.NewWithConfig(context.Background(), settings)
	if err != nil {
		t.Fatalf("error: cannot make a pgx pool: %v", err)
	}
	t.Cleanup(func() {
		// Close waits for every connection to be released, which for a leaked one is for ever.
		l.End()
		if pool.Stat().AcquiredConns() == 0 {
			pool.Close()
		} else {
			go pool.Close()
		}
	})
	tracer.pool = pool
	limits, _ := executor.ReadSettings() // sqltest.DB has reported a bad one
	poolwait.Watch(t, tracer, limits.Timeout)
	return pool
}

// poolDefaults has a connection string that fails. The real one would outlive the
// test, and reach the database again when it is another test's.
var poolDefaults = sync.OnceValues(func() (*pgxpool.Config, error) {
	return pgxpool.ParseConfig("host='/use sqltest.URL for a connection string' sslmode=disable")
})
