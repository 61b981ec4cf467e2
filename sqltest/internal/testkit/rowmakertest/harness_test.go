package rowmakertest

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/scaffile"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

// engines gains the servers with the tag integration.
var engines = []string{"sqlite"}

// spellings are what the schemas of these tests need of each engine.
var spellings = map[string]*strings.Replacer{
	"sqlite":   strings.NewReplacer("AUTOKEY", "INTEGER PRIMARY KEY", "STAMP", "DATETIME"),
	"postgres": strings.NewReplacer("AUTOKEY", "int GENERATED ALWAYS AS IDENTITY PRIMARY KEY", "STAMP", "timestamptz"),
	"mysql":    strings.NewReplacer("AUTOKEY", "int AUTO_INCREMENT PRIMARY KEY", "STAMP", "datetime"),
}

// A database is one that a test makes rows in.
type database struct {
	*rowmaker.Maker
	t       *testing.T
	engine  string
	dialect engine.Dialect
	conn    engine.Conn
	schema  *rowmaker.Schema
}

// eachEngine keeps an engine's databases until all of f has ended.
func eachEngine(t *testing.T, f func(t *testing.T, name string)) {
	for _, name := range engines {
		t.Run(name, func(t *testing.T) {
			idleAtEnd(t, name)
			f(t, name)
		})
	}
}

func idleAtEnd(t *testing.T, name string) {
	e, err := engine.Lookup(name)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, e.(engine.Idler).Idle()) })
}

func open(t *testing.T, name string, scripts ...string) *database {
	t.Helper()
	e, err := engine.Lookup(name)
	require.NoError(t, err)
	db, err := e.Open(t.Context(), engine.Spec{})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	d := &database{t: t, engine: name, dialect: e.Traits().Dialect, conn: db}
	if name == "sqlite" {
		d.query("PRAGMA foreign_keys = ON")
	}
	d.define(scripts...)
	return d
}

// define runs scripts, and starts over with the schema that they leave.
func (d *database) define(scripts ...string) {
	d.t.Helper()
	for _, script := range scripts {
		if strings.Contains(script, "AUTOKEY") || strings.Contains(script, " STAMP") {
			script = spellings[d.engine].Replace(script)
		}
		d.query(script)
	}
	var err error
	d.schema, err = rowmaker.Read(d.t.Context(), d.conn, d.dialect)
	require.NoError(d.t, err)
	d.Maker = rowmaker.New(d.conn, nil)
}

// query returns the rows, with | between cells and a space between rows.
func (d *database) query(sql string) string {
	d.t.Helper()
	rows, err := catalog.On(context.Background(), d.conn)(sql)
	require.NoError(d.t, err, sql)
	var lines []string
	for _, row := range rows {
		lines = append(lines, strings.Join(row, "|"))
	}
	return strings.Join(lines, " ")
}

// give takes a line as in a source: a table, a space and a row.
func (d *database) give(line string) (rowmaker.Row, error) {
	table, written, _ := strings.Cut(line, " ")
	rows, ok := scaffile.ReadRows("[" + written + "]")
	require.True(d.t, ok, line)
	request := rowmaker.Request{Table: d.schema.Split(table)}
	for _, column := range rows[0] {
		request.Values = append(request.Values, engine.Arg{Name: column.Name, Value: column.Want})
	}
	return d.Insert(d.t.Context(), d.schema, request)
}
