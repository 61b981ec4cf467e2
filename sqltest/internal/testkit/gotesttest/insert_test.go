package gotesttest

import (
	"encoding/json"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
)

func taskConfig(engine string) sqltest.Config {
	types := map[string]*strings.Replacer{
		"sqlite":   strings.NewReplacer("KEYED", "integer PRIMARY KEY", "STAMP", "datetime", "BYTES", "blob"),
		"postgres": strings.NewReplacer("KEYED", "serial PRIMARY KEY", "STAMP", "timestamptz", "BYTES", "bytea"),
		"mysql":    strings.NewReplacer("KEYED", "int AUTO_INCREMENT PRIMARY KEY", "STAMP", "datetime", "BYTES", "blob"),
	}
	return configOf(engine, types[engine].Replace(`CREATE TABLE team (id KEYED, name varchar(30) NOT NULL UNIQUE);
CREATE TABLE task (id KEYED, team_id int NOT NULL, title varchar(30) NOT NULL, points int NOT NULL CHECK (points > 10),
	due STAMP, data BYTES, tags json, FOREIGN KEY (team_id) REFERENCES team (id));`))
}

func TestInsert(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		d := sqltest.New(t, taskConfig(h.engine))
		due := time.Date(2024, 5, 1, 10, 0, 0, 0, time.UTC)
		var first, second sqltest.Row

		sent := d.Record(func() {
			d.Insert("team", sqltest.Row{"name": "some-name-2"}) // the next made-up name
			first = d.Insert("task", sqltest.Row{"title": "Plan", "due": due, "data": []byte{0, 255}, "tags": []string{"a"}})
			second = d.Insert("task", sqltest.Row{"team_id": first["team_id"], "due": first["due"]})
		})

		assert.Empty(t, sent)
		assert.Subset(t, first, sqltest.Row{"id": int64(1), "team_id": int64(2), "title": "Plan", "points": int64(11), "data": []byte{0, 255}, "tags": `["a"]`})
		assert.Subset(t, second, sqltest.Row{"team_id": int64(2), "title": "some-title-2", "due": first["due"], "data": nil})
		if h.engine != "sqlite" {
			assert.Equal(t, due, first["due"])
		}
		assert.Equal(t, []string{"Plan", "some-title-2"}, column[string](t, h.open(t, d), "SELECT title FROM task ORDER BY id"))
	})
}

func TestInsertTakesWhatGoCodeHolds(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		if h.name != "DB" {
			return
		}
		types := map[string]string{"sqlite": "hash blob, id blob", "postgres": "hash bytea, id uuid", "mysql": "hash blob, id binary(16)"}
		d := sqltest.New(t, configOf(h.engine, "CREATE TABLE visit ("+types[h.engine]+", addr text, ip text, extra json)"))
		id := [16]byte{0: 0xff, 15: 1}
		want := sqltest.Row{"hash": []byte{1, 255}, "id": id[:], "addr": "192.0.2.1", "ip": "192.0.2.2", "extra": nil}
		if h.engine == "postgres" {
			want["id"] = "ff000000-0000-0000-0000-000000000001"
		}
		assert.Equal(t, want, d.Insert("visit", sqltest.Row{
			"hash": [2]byte{1, 255}, "id": id, "addr": netip.MustParseAddr("192.0.2.1"), "ip": net.ParseIP("192.0.2.2"), "extra": json.RawMessage(nil),
		}))
	})
}

func TestInsertBesideAnOpenTransaction(t *testing.T) {
	output, _ := play(t, func(t testing.TB) {
		d := sqltest.New(t, taskConfig("sqlite"))
		tx, err := d.DB().Begin()
		require.NoError(t, err)
		t.Cleanup(func() { _ = tx.Rollback() })
		_, err = tx.Exec("INSERT INTO team (name) VALUES ('a')")
		require.NoError(t, err)
		d.Insert("team", nil)
	})
	assert.Contains(t, output, "if the test has a transaction open, end it first")
}

func TestInsertSeesWhatTheTestDefined(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		d := sqltest.New(t, taskConfig(h.engine))
		assert.Len(t, d.Insert("team", nil), 2)
		_, err := h.open(t, d).Exec("ALTER TABLE team ADD COLUMN size int DEFAULT 5")
		require.NoError(t, err)
		assert.Equal(t, int64(5), d.Insert("team", nil)["size"])
	})
}

func TestInsertFromManyGoroutines(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		d := sqltest.New(t, taskConfig(h.engine))
		var all sync.WaitGroup
		for range 5 {
			all.Go(func() { d.Insert("task", nil) })
		}
		all.Wait()
		assert.Equal(t, []int{5}, column[int](t, h.open(t, d), "SELECT count(DISTINCT team_id) FROM task"))
	})
}

func TestAnInsertThatFailsEndsTheTest(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		output, failed := play(t, func(t testing.TB) {
			d := sqltest.New(t, taskConfig(h.engine))
			d.Insert("team", nil)
			d.Insert("task", sqltest.Row{"points": 3})
			panic("it went on")
		})
		assert.True(t, failed)
		assert.Regexp(t, `insert_test.go:\d+: error: Insert failed: cannot make a row of task: the check .* refuses the value given for points`, output)
		assert.Contains(t, output, `team {id: 1, name: "some-name-1"}`)
	})
}
