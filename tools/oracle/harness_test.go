//go:build integration

package oracle

import (
	"database/sql"
	neturl "net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/mattn/go-sqlite3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/txtar"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

// An engine has the queries that describe a database. The first lists its tables.
type engine struct {
	driver  string
	queries []string
}

var engines = map[string]engine{
	"postgres": {"pgx", []string{
		`SELECT oid::regclass::text FROM pg_class WHERE relkind = 'r' AND oid >= 16384 ORDER BY 1`,
		`SELECT table_schema, table_name, column_name, data_type, is_nullable, column_default, is_identity FROM information_schema.columns
			WHERE table_schema NOT IN ('pg_catalog', 'information_schema') ORDER BY 1, 2, ordinal_position`,
		`SELECT pg_get_indexdef(indexrelid), indisvalid FROM pg_index WHERE indexrelid >= 16384 AND indexrelid::regclass::text !~ '^pg_toast' ORDER BY 1`,
		`SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE oid >= 16384 ORDER BY 1, 2`,
		`SELECT pg_get_functiondef(oid) FROM pg_proc WHERE oid >= 16384 ORDER BY 1`,
		`SELECT pg_get_triggerdef(oid), tgenabled::text FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1`,
		`SELECT pg_get_viewdef(oid) FROM pg_class WHERE relkind = 'v' AND oid >= 16384 ORDER BY 1`,
	}},
	"mysql": {"mysql", []string{
		`SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() ORDER BY 1`,
		`SELECT table_name, column_name, column_type, is_nullable, column_default, column_key, extra FROM information_schema.columns
			WHERE table_schema = DATABASE() ORDER BY 1, ordinal_position`,
		`SELECT trigger_name, action_statement FROM information_schema.triggers WHERE trigger_schema = DATABASE() ORDER BY 1`,
		`SELECT routine_name, routine_definition FROM information_schema.routines WHERE routine_schema = DATABASE() ORDER BY 1`,
	}},
	"sqlite": {"sqlite3", []string{
		`SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY 1`,
		`SELECT t.name, c.name, upper(c.type), c."notnull", c.dflt_value, c.pk FROM sqlite_schema t, pragma_table_info(t.name) c ORDER BY 1, cid`,
		`SELECT type, name, iif(type = 'trigger', sql, '') FROM sqlite_schema ORDER BY 1, 2`,
	}},
}

// eachSample unpacks each archive of testdata/TOOL, whose name starts with its engine's.
func eachSample(t *testing.T, tool string, test func(t *testing.T, engineName, dir string)) {
	names, err := filepath.Glob(filepath.Join("testdata", tool, "*.txtar"))
	require.NoError(t, err)
	require.NotEmpty(t, names)
	for _, name := range names {
		sample := strings.TrimSuffix(filepath.Base(name), ".txtar")
		t.Run(sample, func(t *testing.T) {
			archive, err := txtar.ParseFile(name)
			require.NoError(t, err)
			content, err := txtar.FS(archive)
			require.NoError(t, err)
			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir, content))
			engineName, _, _ := strings.Cut(sample, "-")
			test(t, engineName, dir)
		})
	}
}

func open(t *testing.T, engineName, url string) *sql.DB {
	db, err := sql.Open(engines[engineName].driver, url)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db
}

// describe returns the schema and the rows of the database at url, a line each.
func describe(t *testing.T, engineName, url string) []string {
	if engineName == "mysql" {
		url = asAdministrator(t, url)
	}
	db, queries := open(t, engineName, url), engines[engineName].queries
	var all []string
	for _, query := range queries {
		all = append(all, lines(t, db, query)...)
	}
	for _, table := range lines(t, db, queries[0]) {
		for _, row := range lines(t, db, "SELECT * FROM "+table+" ORDER BY 1") {
			all = append(all, table+": "+row)
		}
	}
	return all
}

// asAdministrator returns dsn for the server's own user and address. That of a test cannot read the routines that others define.
func asAdministrator(t *testing.T, dsn string) string {
	config, err := mysql.ParseDSN(dsn)
	require.NoError(t, err)
	server, err := neturl.Parse(os.Getenv("SQLTEST_MYSQL_URL"))
	require.NoError(t, err)
	require.NotNil(t, server.User, "write SQLTEST_MYSQL_URL as mysql://USER:PASSWORD@HOST:PORT/")
	config.Addr, config.User = server.Host, server.User.Username()
	config.Passwd, _ = server.User.Password()
	return config.FormatDSN()
}

func lines(t *testing.T, db *sql.DB, query string) []string {
	rows, err := db.QueryContext(t.Context(), query)
	require.NoError(t, err, query)
	defer rows.Close()
	columns, err := rows.Columns()
	require.NoError(t, err)
	var all []string
	for rows.Next() {
		cells := make([]any, len(columns))
		for i := range cells {
			cells[i] = new(sql.NullString)
		}
		require.NoError(t, rows.Scan(cells...))
		var line []string
		for i, cell := range cells {
			switch cell := cell.(*sql.NullString); {
			case columns[i] == "tstamp", columns[i] == "applied_at", columns[i] == "migrated_at": // when the tool ran
			case cell.Valid:
				line = append(line, cell.String)
			default:
				line = append(line, "<null>")
			}
		}
		all = append(all, strings.Join(line, "|"))
	}
	require.NoError(t, rows.Err())
	return all
}

// compare requires that config gives what tool makes of a database that starts as start does.
func compare(t *testing.T, start, config sqltest.Config, tool func(url string) error) {
	theirs := sqltest.URL(t, start)
	toolErr := tool(theirs)
	ours, discard, err := sqltest.NewDatabase(t.Context(), config)
	if err == nil {
		t.Cleanup(func() { assert.NoError(t, discard()) })
	}
	if strings.Contains(t.Name(), "refused") {
		assert.Error(t, toolErr, "the tool")
		assert.Error(t, err, "sqltest")
		return
	}
	require.NoError(t, toolErr, "the tool")
	require.NoError(t, err, "sqltest")
	want := describe(t, config.Engine, theirs)
	require.NotEmpty(t, want)
	assert.Equal(t, want, describe(t, config.Engine, ours))
}
