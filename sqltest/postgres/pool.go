package postgres

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/gotest"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/handles"
)

// Pool is [sqltest.DB] for an application that takes a pgx pool. Config.Engine may be empty.
func Pool(t testing.TB, config sqltest.Config) *pgxpool.Pool {
	t.Helper()
	if config.Engine == "" {
		config.Engine = "postgres"
	}
	if config.Engine != "postgres" {
		t.Fatalf("error: postgres.Pool cannot use the engine %q", config.Engine)
	}
	// sqltest.New would add the version table. The *sql.DB makes no connection, since it is never used.
	return poolOf(gotest.Of(sqltest.DB(t, config)))
}

// PoolOf returns a pgx pool of Config.Connections connections to d, the same one each time.
// It is closed when d's test ends, and a connection that is still acquired then is cut.
func PoolOf(d *sqltest.Database) *pgxpool.Pool { return poolOf((*gotest.Database)(d)) }

func poolOf(d *gotest.Database) *pgxpool.Pool { return d.Pool(openPool).(*watchedPool).pool }

func openPool(set *handles.Set) (gotest.Pool, error) {
	options := set.Options()
	if options.Engine != "postgres" {
		return nil, fmt.Errorf("postgres.PoolOf cannot use a database of the engine %q; set Config.Engine to \"postgres\"", options.Engine)
	}
	via, err := set.Access().Connector()
	if err != nil {
		return nil, err
	}
	defaults, err := poolDefaults()
	if err != nil {
		return nil, fmt.Errorf("cannot make a pgx pool: %w", err)
	}
	config := defaults.Copy()
	config.ConnConfig = via.(connector).config
	config.MaxConns = int32(options.Connections) //nolint:gosec // The server allows no more than a few hundred.
	watched := &watchedPool{pending: map[context.Context]context.CancelFunc{}}
	config.ConnConfig.Tracer = watched
	watched.pool, err = pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, fmt.Errorf("cannot make a pgx pool: %w", err)
	}
	return watched, nil
}

// poolDefaults are parsed once, since that reads files.
var poolDefaults = sync.OnceValues(func() (*pgxpool.Config, error) { return pgxpool.ParseConfig("sslmode=disable") })
