//go:build integration

package postgres

import (
	"crypto/rand"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// asPlainRole returns a driver whose role has only CREATEDB, and a connection of it.
func asPlainRole(t *testing.T) (*driver, server.Conn) {
	require.NotEmpty(t, os.Getenv("SQLTEST_POSTGRES_URL"), "SQLTEST_POSTGRES_URL must be set")
	d, err := newDriver(os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(t, err)
	connect := func() server.Conn {
		c, err := d.Dial(t.Context(), server.Target{})
		require.NoError(t, err)
		t.Cleanup(c.Close)
		return c
	}
	admin := connect()
	row, err := server.QueryRow(admin, "SHOW is_superuser")
	require.NoError(t, err)
	if row[0] == "off" {
		return d, admin
	}
	d.config.User, d.config.Password = "plain_"+strings.ToLower(rand.Text()), rand.Text()
	require.NoError(t, server.Exec(admin, "CREATE ROLE "+d.config.User+" LOGIN CREATEDB PASSWORD '"+d.config.Password+"'"))
	t.Cleanup(func() { require.NoError(t, server.Exec(admin, "DROP ROLE "+d.config.User)) })
	return d, connect()
}

func TestAPlainRoleDropsADatabaseThatIsBeingVacuumed(t *testing.T) {
	d, admin := asPlainRole(t)
	name := "vacuumed_" + strings.ToLower(rand.Text())
	require.NoError(t, d.Create(admin, name, ""))
	visitor, err := d.Dial(t.Context(), server.Target{Database: name})
	require.NoError(t, err)
	defer visitor.Close()
	require.NoError(t, server.Exec(visitor,
		"CREATE TABLE slow (n int) WITH (autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1)",
		"INSERT INTO slow SELECT generate_series(1, 50000)"))
	// A worker comes within autovacuum_naptime, which our own servers set to a second,
	// unless other databases keep all of them busy. Then only the visitor is in the way.
	for giveUp := time.Now().Add(15 * time.Second); time.Now().Before(giveUp); time.Sleep(100 * time.Millisecond) {
		locks, err := server.Query(visitor, `SELECT 1 FROM pg_locks JOIN pg_database ON database = oid
			WHERE datname = current_database() AND relation = 'slow'::regclass AND mode = 'ShareUpdateExclusiveLock'`)
		require.NoError(t, err)
		if len(locks) > 0 {
			t.Log("an autovacuum worker has the table")
			break
		}
	}

	require.NoError(t, d.Drop(admin, name))
	left, err := server.Query(admin, "SELECT 1 FROM pg_database WHERE datname = '"+name+"'")
	require.NoError(t, err)
	require.Empty(t, left)
}
