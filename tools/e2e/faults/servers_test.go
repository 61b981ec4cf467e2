//go:build integration

package faults

import (
	"database/sql"
	"net/url"
	"os"
	"testing"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"
)

// needs are the folders that only some servers can run. The matrix has those servers.
var needs = map[string]struct {
	open      func(*testing.T) *sql.DB
	condition string
}{
	"restore/pg17-always-event-trigger": {openPostgres, "current_setting('server_version_num')::int >= 170000"},
	"restore/pg18-vacuum-children":      {openPostgres, "current_setting('server_version_num')::int >= 180000"},
	"restore/pg18-virtual-column":       {openPostgres, "current_setting('server_version_num')::int >= 180000"},
	"restore/mysql-partial-revokes":     {openMySQL, "VERSION() NOT LIKE '%MariaDB%'"},
	"restore/mysql-read-only-schema":    {openMySQL, "VERSION() NOT LIKE '%MariaDB%'"},
}

func suitsServers(t *testing.T, folder string) bool {
	need, ok := needs[folder]
	if !ok {
		return true
	}
	db := need.open(t)
	defer db.Close()
	var suits bool
	require.NoError(t, db.QueryRow("SELECT "+need.condition).Scan(&suits))
	return suits
}

// settingsFor returns the variables that a folder's comment asks for.
func settingsFor(t *testing.T, folder string) []string {
	if folder != "restore/mysql-url-timestamp" {
		return nil
	}
	address := mysqlURL(t)
	query := address.Query()
	query.Set("timestamp", "2000000000")
	address.RawQuery = query.Encode()
	return []string{"SQLTEST_MYSQL_URL=" + address.String()}
}

func openPostgres(t *testing.T) *sql.DB {
	db, err := sql.Open("pgx", os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(t, err)
	return db
}

func openMySQL(t *testing.T) *sql.DB {
	address := mysqlURL(t)
	config := mysql.NewConfig()
	config.Net = "tcp"
	config.Addr = address.Host
	config.User = address.User.Username()
	config.Passwd, _ = address.User.Password()
	connector, err := mysql.NewConnector(config)
	require.NoError(t, err)
	return sql.OpenDB(connector)
}

func mysqlURL(t *testing.T) *url.URL {
	address, err := url.Parse(os.Getenv("SQLTEST_MYSQL_URL"))
	require.NoError(t, err)
	return address
}
