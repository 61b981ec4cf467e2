//go:build integration

package locksteptest

import (
	"database/sql"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
)

// A watchedServer is seen from a connection that sqltest knows nothing of.
type watchedServer struct {
	admin *sql.DB
	// ownID gives the id of a connection. Before a list of ids, inTransaction and connected count those that are so.
	ownID, inTransaction, connected string
}

func watchServer(t *testing.T, engine string) watchedServer {
	driver, address := "pgx", os.Getenv("SQLTEST_POSTGRES_URL")
	s := watchedServer{
		ownID:         "SELECT pg_backend_pid()",
		inTransaction: "SELECT count(*) FROM pg_stat_activity WHERE state LIKE 'idle in transaction%' AND pid IN ",
		connected:     "SELECT count(*) FROM pg_stat_activity WHERE pid IN ",
	}
	if engine == "mysql" {
		parsed, err := url.Parse(os.Getenv("SQLTEST_MYSQL_URL"))
		require.NoError(t, err)
		driver, address = "mysql", parsed.User.String()+"@tcp("+parsed.Host+")/"
		// Its list of transactions is a cache, which may be stale.
		s = watchedServer{ownID: "SELECT CONNECTION_ID()", connected: "SELECT count(*) FROM information_schema.processlist WHERE id IN "}
	}
	var err error
	s.admin, err = sql.Open(driver, address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.admin.Close() })
	return s
}

func (s watchedServer) count(t require.TestingT, query string, ids []string) (n int) {
	require.NoError(t, s.admin.QueryRow(query+"("+strings.Join(ids, ", ")+")").Scan(&n))
	return n
}

// It is not parallel: while other tests use the schema, PostgreSQL's connections stay warm for them.
func TestConnectionsThatFunctionsLeaveOpenEndWithTheirTest(t *testing.T) {
	for _, w := range ways {
		if w.engine == "sqlite" {
			continue
		}
		t.Run(w.engine+"-"+w.handle, func(t *testing.T) {
			server := watchServer(t, w.engine)
			var ids []string
			leaveOpen := func(own *sqltest.Database) {
				db, closeDB := w.open(own)
				t.Cleanup(closeDB)
				var id string
				if tx, err := db.BeginTx(t.Context(), nil); err == nil && tx.QueryRow(server.ownID).Scan(&id) == nil {
					ids = append(ids, id) // One function runs at a time.
				}
			}

			sqltest.EachOrder(t, w.config(), func(t *testing.T, d *sqltest.Database) {
				d.Together(leaveOpen, leaveOpen)
				assert.Equal(t, 2, server.count(t, server.connected, ids[len(ids)-2:]))
			})
			sqltest.EachFault(t, w.config(), func(_ *testing.T, d *sqltest.Database) { d.Faulty(leaveOpen) })

			if server.inTransaction != "" {
				assert.Zero(t, server.count(t, server.inTransaction, ids))
			}
			require.EventuallyWithT(t, func(t *assert.CollectT) {
				assert.Zero(t, server.count(t, server.connected, ids))
			}, time.Minute, 10*time.Millisecond)
		})
	}
}
