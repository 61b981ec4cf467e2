package confine_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A recorder is a server with the empty database "own", and with "shop" and "mysql".
type recorder struct {
	engine.Conn
	sent []string
}

func (r *recorder) Run(_ context.Context, q engine.Query, out engine.Rows) error {
	switch {
	case strings.Contains(q.SQL, "SHOW DATABASES"), q.SQL == "SELECT pg_catalog.current_database()":
		return out.Row([]engine.Value{{Text: "own"}, {Text: "shop"}, {Text: "mysql"}, {Text: "information_schema"}})
	case strings.HasPrefix(q.SQL, "SELECT count(*) FROM"):
		return out.Row([]engine.Value{{Text: "0"}})
	}
	r.sent = append(r.sent, q.SQL)
	return nil
}

// migrate takes ´ for a backtick. It returns the statement that failed.
func migrate(ctx context.Context, syntax engine.Dialect, c engine.Conn, scripts ...string) (string, error) {
	guard := dialect.Of(syntax).Guard(c)
	for _, script := range scripts {
		statements := slices.Collect(sqltext.Split(syntax, strings.ReplaceAll(script, "´", "`")))
		guard.Begin(statements)
		for _, sql := range statements {
			if err := guard.Run(ctx, engine.Query{SQL: sqltext.Whole(syntax, sql)}, &compare.Result{}); err != nil {
				return sql, err
			}
		}
	}
	return "", nil
}

func sent(t *testing.T, dialect engine.Dialect, script string) (string, error) {
	var r recorder
	_, err := migrate(t.Context(), dialect, &r, script)
	return strings.ReplaceAll(strings.Join(r.sent, " "), "`", "´"), err
}

func TestWhatIsRefused(t *testing.T) {
	for dialect, scripts := range map[engine.Dialect]string{
		engine.MySQL: `DROP DATABASE shop
			drop schema if exists ´shop´
			CREATE OR REPLACE DATABASE shop
			/*!40000 DROP DATABASE shop*/
			/*M!100100DROP/**/DATABASE shop */
			ALTER DATABASE shop COLLATE utf8mb4_bin
			USE mysql
			USE app; USE shop
			CREATE TABLE t (n int); USE shop
			DELETE FROM shop.item WHERE shop = 1
			DELETE i FROM t JOIN SHOP . item i
			UPDATE t, ´shop´.´item´ SET n = 1
			INSERT shop.item SELECT 1
			INSERT INTO mysql.db (db) VALUES ('x')
			TRUNCATE shop.shop
			DROP TABLE t, shop.item
			RENAME TABLE shop.item TO item
			ALTER TABLE t RENAME shop.t
			CREATE INDEX i ON shop.item (n)
			CREATE TABLE t (n int REFERENCES shop.item (n))
			CALL shop.wipe
			SELECT shop.wipe()
			SELECT nextval(shop.ids) FROM t
			SELECT NEXT VALUE FOR shop.ids
			CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW DELETE FROM shop.item
			CREATE PROCEDURE p() BEGIN SELECT 1; DROP DATABASE shop; END
			CREATE PROCEDURE p() BEGIN SET @s = CONCAT('DROP DATABASE ', 'shop'); PREPARE s FROM @s; END
			SET GLOBAL max_connections = 1
			SET @a = (1), @@global.max_connections := 1
			SET PERSIST max_connections = 1
			SET GLOBAL TRANSACTION READ ONLY
			SET @@GLOBAL.GTID_PURGED = /*!80000 '+'*/ 'a:1'
			INSTALL SONAME 'x'
			RESET MASTER
			SHUTDOWN
			DROP USER root@localhost
			CREATE USER app; DROP USER app, root
			SET PASSWORD = PASSWORD('x')
			GRANT ALL ON *.* TO app
			GRANT ALL ON nowhere.* TO app`,
		engine.PostgreSQL: `DROP DATABASE shop
			CREATE DATABASE shop
			ALTER DATABASE shop SET work_mem = '1MB'
			ALTER DATABASE own RENAME TO shop
			COMMENT ON DATABASE shop IS ''
			GRANT CONNECT ON DATABASE own, shop TO app
			REVOKE ALL ON DATABASE "shop" FROM public
			ALTER SYSTEM SET work_mem = '1MB'
			ALTER ROLE app SET search_path = app
			ALTER USER ALL RESET ALL
			ALTER ROLE app IN DATABASE shop SET work_mem = '1MB'
			ALTER ROLE postgres PASSWORD 'x'
			DROP ROLE IF EXISTS admin
			DROP TABLESPACE fast
			GRANT SET ON PARAMETER work_mem TO app
			CREATE TABLE t (); \connect shop
			DO $$ BEGIN ALTER DATABASE shop SET work_mem = '1MB'; COMMIT; END $$`,
	} {
		for script := range strings.Lines(scripts) {
			_, err := sent(t, dialect, script)
			assert.Error(t, err, script)
		}
	}
}

func TestWhatOnlyLooksLikeItIsSentAsItIs(t *testing.T) {
	for dialect, scripts := range map[engine.Dialect]string{
		engine.MySQL: `INSERT INTO t VALUES ('DROP DATABASE shop') /* USE shop */
			UPDATE shop SET shop.name = 'x', global = 1, password = ''
			UPDATE t JOIN store AS shop ON shop.id = t.id SET shop.n = EXTRACT(YEAR FROM shop.day)
			INSERT INTO shop VALUES (1) ON DUPLICATE KEY UPDATE shop.n = 2
			INSERT INTO t SELECT shop.item.n FROM u USE INDEX (i), shop.item
			INSERT INTO t SELECT * FROM (SELECT 1) a JOIN mysql.user
			DELETE FROM t WHERE n IN (SELECT n FROM shop.item)
			CREATE TABLE t LIKE shop.item
			SET @mode = @@global.sql_mode, sql_mode = @@GLOBAL.sql_mode
			ALTER DATABASE CHARACTER SET utf8mb4
			ALTER TABLE t DROP server, ADD definer int
			CREATE ROLE IF NOT EXISTS reader; GRANT SELECT ON t TO reader
			DROP USER IF EXISTS 'app'@'%'; CREATE USER IF NOT EXISTS 'app'@'%'`,
		engine.PostgreSQL: `CREATE SCHEMA shop; DROP TABLE shop.item
			CREATE ROLE app; ALTER ROLE app LOGIN; GRANT SELECT ON database TO app
			DROP USER MAPPING FOR app SERVER s
			CREATE FUNCTION f() RETURNS void AS $$ ALTER ROLE app SET a.b = 1 $$ LANGUAGE sql`,
	} {
		for script := range strings.Lines(scripts) {
			got, err := sent(t, dialect, strings.TrimSpace(script))
			require.NoError(t, err, script)
			assert.Equal(t, strings.TrimSpace(script), got)
		}
	}
}

func TestADumpsDatabaseBecomesTheTests(t *testing.T) {
	got, err := sent(t, engine.MySQL, `SET @@SESSION.SQL_LOG_BIN= 0; SET @@GLOBAL.GTID_PURGED=/*!80000 '+'*/ 'a:1';
		/*!40000 DROP DATABASE IF EXISTS ´shop´*/;
		CREATE DATABASE /*!32312 IF NOT EXISTS*/ ´shop´ /*!40100 DEFAULT CHARACTER SET latin1 */ /*!80016 DEFAULT ENCRYPTION='N' */;
		USE shop;
		CREATE DEFINER=root@127.0.0.1 VIEW shop.v AS SELECT shop.n, shop.shop.m FROM shop.shop;
		GRANT SELECT ON shop.* TO app; FLUSH PRIVILEGES;`)
	require.NoError(t, err)
	assert.Equal(t, "ALTER DATABASE ´own´ CHARACTER SET latin1 CREATE  VIEW ´own´.v AS SELECT shop.n, ´own´.shop.m FROM ´own´.shop; GRANT SELECT ON ´own´.* TO app;", got)

	got, err = sent(t, engine.PostgreSQL, `DROP DATABASE "My-shop"; CREATE DATABASE "My-shop"; ALTER DATABASE "My-shop" OWNER TO kim;
		\connect -reuse-previous=on "dbname='My-shop'"
		ALTER DATABASE "My-shop" SET a.b = 1; COMMENT ON DATABASE "My-shop" IS 'x'; GRANT ALL ON DATABASE "My-shop" TO kim;`)
	require.NoError(t, err)
	assert.Equal(t, `ALTER DATABASE "own" SET a.b = 1; GRANT ALL ON DATABASE "own" TO kim;`, got)

	got, err = sent(t, engine.PostgreSQL, "CREATE ROLE app; ALTER ROLE app SET a.b = 1")
	require.NoError(t, err)
	assert.Equal(t, `CREATE ROLE app; ALTER ROLE app IN DATABASE "own" SET a.b = 1`, got)
}

func TestAMySQLAccountCanBeCreatedOnEveryRun(t *testing.T) {
	got, err := sent(t, engine.MySQL, "CREATE USER app; create /* why */ role reader;")
	require.NoError(t, err)
	assert.Equal(t, "CREATE USER IF NOT EXISTS app; create /* why */ role IF NOT EXISTS reader;", got)
}
