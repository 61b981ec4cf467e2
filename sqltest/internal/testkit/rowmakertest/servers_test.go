//go:build integration

package rowmakertest

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/publicapps"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
)

func init() { engines = append(engines, "postgres", "mysql") }

// refusals asks for a row of each table, in the schema as its migrations leave it. It returns the errors by table.
func refusals(t *testing.T, tables int, pattern string) map[string]string {
	idleAtEnd(t, "postgres")
	d, errs := open(t, "postgres", publicapps.Scripts(t, pattern)...), map[string]string{}
	require.Len(t, d.schema.Tables(), tables)
	for _, table := range d.schema.Tables() {
		d.query("BEGIN")
		m := rowmaker.New(d.conn, nil)
		m.MayBeInTransaction = true
		if _, err := m.Insert(t.Context(), d.schema, rowmaker.Request{Table: rowmaker.NameOf(table)}); err != nil {
			errs[table.Name] = err.Error()
		} else {
			d.query("SET CONSTRAINTS ALL IMMEDIATE")
			assert.NotEqual(t, "0", d.query("SELECT count(*) FROM "+table.SQL))
		}
		d.query("ROLLBACK")
	}
	t.Logf("%d of %d tables have a row", tables-len(errs), tables)
	return errs
}

func TestGoAlert(t *testing.T) {
	errs := refusals(t, 60, publicapps.GoAlert)
	assert.LessOrEqual(t, len(errs), 3, errs)
	for table, message := range errs {
		t.Log(message)
		assert.Contains(t, message, "cannot make a row of "+table+": no made-up value fits the ")
	}
}

func TestHatchet(t *testing.T) {
	for table, message := range refusals(t, 132, publicapps.Hatchet) {
		// One trigger writes to a table that the schema files do not have.
		assert.Regexp(t, `has no partition|whatever the values are \(relation "outbox.messages" does not exist`, message, table)
	}
}

// likeMySQL hides that a server is MariaDB from the one query that asks whether INSERT has RETURNING.
type likeMySQL struct{ engine.Conn }

func (c likeMySQL) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if q.SQL == "SELECT VERSION()" {
		q.SQL = "SELECT '8.4.0'"
	}
	return c.Conn.Run(ctx, q, out)
}

func TestRowsAreFoundAgainWithoutReturning(t *testing.T) {
	idleAtEnd(t, "mysql")
	d := open(t, "mysql")
	d.conn = likeMySQL{d.conn}
	d.define(`CREATE TABLE a (id AUTOKEY, n int DEFAULT 4); CREATE TABLE b (id char(36) DEFAULT (uuid()) PRIMARY KEY, n int DEFAULT 5);
		CREATE TABLE c (name varchar(20) NOT NULL, n int DEFAULT 6)`)
	for line, want := range map[string]string{"a {}": "{id: 1, n: 4}", "b {}": `", n: 5}`, "c {}": `{name: "some-name-1", n: 6}`} {
		row, err := d.give(line)
		require.NoError(t, err)
		assert.Contains(t, row.String(), want)
	}
}
