package postgres

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

func TestReading(t *testing.T) {
	for sql, want := range map[string]reading{
		"UPDATE t SET n = 1":                              {},
		`SET LOCAL "App".tenant = 1`:                      {settings: []string{"app.tenant"}},
		"SELECT set_config('app.a'::text, $1, true)":      {settings: []string{"app.a"}},
		"SELECT set_config('app.' || $1, '', true)":       {effects: effects{acts: hidesState | setsAnySetting}},
		"DO 'BEGIN SET app.b = ''1''; END'":               {settings: []string{"app.b"}},
		"DO $x$ BEGIN EXECUTE q; END $x$":                 {effects: effects{acts: hidesState}},
		"EXECUTE prepared":                                {},
		"SELECT current_setting(name) FROM t":             {effects: effects{server.ReadsSettings, readsAnySetting}},
		"SET seed = 0.5":                                  {effects: effects{acts: seeds}},
		"SELECT set_config('track_counts', 'off', false)": {effects: effects{acts: stopsCounters}},
		"EXPLAIN SELECT lastval()":                        {effects: effects{hints: server.ReadsHistory | server.ReadsSequence}},
		"INSERT INTO t VALUES (1) RETURNING xmax = 0":     {},
		"SELECT n_live_tup FROM pg_stat_user_tables":      {effects: effects{hints: server.ReadsStatistics}},
		"SELECT 'explain', $$":                            {},
	} {
		got := read(sql)
		got.words = nil
		assert.Equal(t, want, got, sql)
	}
}

func TestEffectsFollowCalls(t *testing.T) {
	s := newSchema(server.TextRows{
		{"", "CREATE TRIGGER t AFTER INSERT ON a EXECUTE FUNCTION first()", "write", "f"},
		{"first", "CREATE FUNCTION first() AS $$ SELECT Second() $$", "named", "f"},
		{"second", "", "named", "t"},
		{"plan", "CREATE FUNCTION plan() AS $$ EXPLAIN SELECT 1 $$", "named", "f"},
	})
	assert.Equal(t, effects{acts: hidesState}, s.onWrite)
	assert.Equal(t, server.ReadsHistory, s.Hints("SELECT plan()"))
	assert.Zero(t, s.Hints("SELECT first()"))
}
