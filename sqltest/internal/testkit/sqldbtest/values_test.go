//go:build integration

package sqldbtest

import (
	"context"
	"database/sql"
	"net/url"
	"os"
	"strings"
	"testing"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
	"github.com/go-sqltest/sqltest/sqltest/sqldb"
)

func init() {
	register("pgx", engine.PostgreSQL, "pgx", func(name string) string {
		u := serverURL("SQLTEST_POSTGRES_URL")
		if name != "" {
			u.Path = name
		}
		return u.String()
	})
	for name, parameters := range map[string]string{"go-sql-driver": "", "parseTime": "?parseTime=true&loc=Local"} {
		register(name, engine.MySQL, "mysql", func(name string) string {
			u := serverURL("SQLTEST_MYSQL_URL")
			return u.User.String() + "@tcp(" + u.Host + ")/" + name + parameters
		})
	}
}

func serverURL(variable string) *url.URL {
	u, err := url.Parse(os.Getenv(variable))
	if err != nil || u.Host == "" {
		panic("set " + variable)
	}
	return u
}

func register(name string, dialect engine.Dialect, driver string, address func(database string) string) {
	statement := func(verb string) func(context.Context, string) error {
		return func(ctx context.Context, name string) error {
			admin, err := sql.Open(driver, address(""))
			if err != nil {
				return err
			}
			defer admin.Close()
			_, err = admin.ExecContext(ctx, verb+" DATABASE "+name)
			return err
		}
	}
	sqldb.Register(name, sqldb.Config{
		Dialect: dialect, Create: statement("CREATE"), Drop: statement("DROP"),
		Open: func(_ context.Context, name string) (*sql.DB, error) { return sql.Open(driver, address(name)) },
	})
}

func open(t *testing.T, name, setup string) engine.Database {
	e, err := engine.Lookup(name)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, e.(engine.Idler).Idle()) })
	db := enginecheck.Open(t, e, engine.Spec{})
	enginecheck.Run(t, db, setup)
	return db
}

// Equal values compare the same with every expectation.
func requireSame(t *testing.T, ours, theirs engine.Conn, sql string, args ...engine.Arg) {
	t.Helper()
	assert.Equal(t, enginecheck.Run(t, ours, sql, args...).Rows, enginecheck.Run(t, theirs, sql, args...).Rows, sql)
}

func TestPostgreSQLsValues(t *testing.T) {
	const setup = `SET timezone = 'UTC'; CREATE EXTENSION citext; BEGIN;
		CREATE TYPE mood AS ENUM ('sad', 'ok'); CREATE DOMAIN moment AS timestamp; CREATE TYPE date AS ENUM ('x')`
	ours, theirs := open(t, "postgres", setup), open(t, "pgx", setup)
	for typ, values := range map[string]string{
		"bool": "t|f", "int2": "-1", "int4": "7", "int8": "9223372036854775807", "oid": "7", "numeric": "1.50|NaN",
		"float4": "0.1|1e6|123456|0.0001|1e-5|Infinity", "float8": "0.1|1e15|1e14|1e-5|0.0001|-0|-Infinity",
		"text": "|a \"b\"", "char(3)": "a", "varchar": "12", "name": "n", "bytea": `\x00ff|`, "bit(3)": "101", "xml": "<a/>",
		"date": "2024-03-01|0044-03-15 BC|infinity", "timestamp": "2024-03-01 10:00:00.25|-infinity", "timestamptz": "2024-03-01 10:00+02|0044-03-15 BC",
		"time": "10:00:01.5|24:00", "timetz": "10:00+05:30", "interval": "1 day 2 hours", "uuid": "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11",
		"json": `{"b": 1.50, "a": [null]}|null`, "jsonb": `{"a": 1}|[1, "x"]|"s"|3`, "inet": "10.0.0.1", "cidr": "10.0.0.0/8",
		"macaddr": "08:00:2B:01:02:03", "money": "1200.5", "int4range": "[1,3)", "point": "(1,2)", "box": "(1,1),(0,0)",
		"citext": "Ab", "mood": "ok", "moment": "2024-03-01", "public.date": "x",
	} {
		for value := range strings.SplitSeq(values, "|") {
			requireSame(t, ours, theirs, "SELECT v, ARRAY[v, NULL], NULL::"+typ+" FROM CAST('"+value+"' AS "+typ+") AS one (v)")
		}
	}
}

func TestMySQLsValues(t *testing.T) {
	const setup = `SET sql_mode = '';
		CREATE TABLE t (a tinyint(1), b bigint unsigned, c int unsigned, d decimal(8, 2), e float, f double, g double(8, 3), h year, i bit(9), j date,
			k datetime, l datetime(3), m timestamp(6) NULL, n time(2), o json, p enum('x'), q set('x', 'y'), r char(3), s binary(2), u blob, v text, w point);
		INSERT INTO t VALUES (true, 18446744073709551615, 7, 1.5, 1234567.1, 1e15, 1.5, 2024, 257, '2024-03-01', '2024-03-01 10:00', '2024-03-01 10:00:00.5',
			'2024-03-01 10:00', '-100:00', '{"a": 1}', 'x', 'x,y', '12', 'a', x'00ff', 'é', POINT(1, 2)), (0, 1, 0, 0, 0.1, 1e-5, 0, 0, 0, 0, 0, 0, 0, 0, '1', 'x', '', '', '', '', '', NULL)`
	ours := open(t, "mysql", setup)
	for _, name := range []string{"go-sql-driver", "parseTime"} {
		theirs := open(t, name, setup)
		requireSame(t, ours, theirs, "SELECT * FROM t")
		requireSame(t, ours, theirs, "SELECT * FROM t WHERE ?", engine.Arg{Value: engine.Value{Kind: engine.Int, Int: 1}})
	}
}
