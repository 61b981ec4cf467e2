package executortest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
)

// historyTests hold on every engine that can copy a database.
var historyTests = map[string]func(*testing.T, *folder){
	"a wrong down stands alone":   testWrongDownStandsAlone,
	"accept":                      testAccept,
	"an up that fails":            testFailingUp,
	"across":                      testAcross,
	"a check has a new session":   testCheckHasANewSession,
	"a fresh run corrects memory": testFreshRunCorrectsMemory,
	"the steps are shared":        testStepsAreShared,
}

func TestHistory(t *testing.T) { runHistoryTests(t, "sqlite") }

func runHistoryTests(t *testing.T, engineName string) {
	for name, test := range historyTests {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t)
			f.engine = engineName
			test(t, f)
		})
	}
}

func (f *folder) migration(name, up, down string) {
	f.write("m/"+name+".up.sql", up)
	if down != "" {
		f.write("m/"+name+".down.sql", down)
	}
}

func (r report) names() []string { return slices.Sorted(maps.Keys(r)) }

func writeTeams(f *folder) {
	f.migration("01_team", "CREATE TABLE team (id int PRIMARY KEY, name varchar(40) NOT NULL, legacy int);", "DROP TABLE team;")
	f.migration("02_task", "CREATE TABLE task (id int PRIMARY KEY);\nCREATE TABLE note (id int PRIMARY KEY);", "DROP TABLE task;")
	f.migration("03_slug", "ALTER TABLE team ADD COLUMN slug varchar(40);\nUPDATE team SET slug = lower(name);", "ALTER TABLE team DROP COLUMN slug;")
	f.migration("04_legacy", "ALTER TABLE team DROP COLUMN legacy;", "")
}

func testWrongDownStandsAlone(t *testing.T, f *folder) {
	writeTeams(f)
	// It starts each run with no verdict remembered.
	run := func(only ...string) report {
		name := rand.Text() + ".sqltest"
		f.write(name, "@database :memory:\n@migrations m\n@verify down compatible")
		got := f.run(name, only...)
		for test, text := range got {
			got[test] = strings.ReplaceAll(text, name, "a.sqltest")
		}
		return got
	}
	got := run()
	require.Equal(t, []string{"memory/verify/02_task/down", "memory/verify/04_legacy/compatible", "memory/verify/04_legacy/down"}, got.names(), got)
	assert.Regexp(t, `(?s)^m/02_task.down.sql:1: .*note.*add to a.sqltest: @accept 02 down "WHY"`, got["memory/verify/02_task/down"])
	assert.Equal(t, "a.sqltest:3: skipped: it has no down migration", got["memory/verify/04_legacy/down"])

	assert.Equal(t, report{"memory/verify/02_task/down": got["memory/verify/02_task/down"]}, run("02_task/down"))
	assert.Empty(t, run("03_slug/down"))
	f.parallel = 8
	assert.Equal(t, got, run(), "in any order")
	f.Fresh = true
	assert.Equal(t, got, run(), "a shortcut was noticed")
}

func testAccept(t *testing.T, f *folder) {
	writeTeams(f)
	f.write("a.scaf", `@migrations m
@verify down since 2
@verify compatible after 03_slug.up.sql
@accept 02 down "notes stay"
@accept 3 down "needless"
@accept 4 down "it has none"
@accept 04_legacy compatible "nothing reads it"`)
	want := report{
		"verify/03_slug/down":   "a.scaf:5: 03_slug passes the check down, so there is nothing to accept; remove this line",
		"verify/04_legacy/down": "a.scaf:6: 04_legacy has no down migration, so there is nothing to accept; remove this line",
	}
	assert.Equal(t, want, f.run("a.scaf").firstLines())
	assert.Equal(t, want, f.run("a.scaf").firstLines(), "from memory")

	f.write("a.scaf", strings.Replace(f.read("a.scaf"), `@accept 04_legacy compatible "nothing reads it"`, "", 1))
	assert.Regexp(t, "(?s)^m/04_legacy.up.sql:1: .*legacy.*an earlier run", f.run("a.scaf")["verify/04_legacy/compatible"], "an @accept is not remembered")

	f.write("m/02_task.down.sql", "DROP TABLE task; DROP TABLE note;")
	assert.Contains(t, f.run("a.scaf")["verify/02_task/down"], "a.scaf:4: 02_task passes the check down")
}

func testFailingUp(t *testing.T, f *folder) {
	writeTeams(f)
	f.migration("03_slug", "ALTER TABLE team ADD COLUMN slug varchar(40);\nUPDATE missing SET slug = 'a';", "")
	f.write("a.sqltest", `@database :memory: @migrations m
@verify down locks compatible since 03
@accept 03 down "a" @accept 03 locks "b" @accept 03 compatible "c" @accept 04 compatible "d"`)
	got := f.run("a.sqltest")
	assert.Len(t, got, 6)
	for name, text := range got {
		assert.Contains(t, text, "m/03_slug.up.sql:2: error: migration 03_slug.up.sql failed", name)
	}
}

func testAcross(t *testing.T, f *folder) {
	writeTeams(f)
	f.migration("05_unique", "-- one slug each\nCREATE UNIQUE INDEX one_slug ON team (slug);", "")
	f.write("seed/team.csv", "id,name,legacy\n1,Seeded,7\n")
	f.write("a.sqltest", `@database :memory: @migrations m @fixtures seed
setup old { INSERT INTO team VALUES (2, 'Blue', 1); }
setup twin { INSERT INTO team VALUES (3, 'BLUE', 1); }
setup early { UPDATE team SET slug = 'a'; }

@across 03 @setup old
test one { SELECT slug, legacy FROM team ORDER BY id } expect {
    seeded|7
    blue|1
}
@across 03 @setup old
test shares { DELETE FROM team WHERE id = 1; SELECT count(*) FROM team } expect { 1 }
@across 03.. @setup old
test rest { SELECT * FROM team WHERE id = 2 } expect { 2|Blue|blue }
@across 03.. @setup old @setup twin
test breaks { SELECT 1 } expect error { }
@across 03 @setup early
test too-early { SELECT 1 } expect { 1 }`)
	f.write("b.scaf", `@migrations m
query Slugs ´SELECT slug FROM team´
query Count ´SELECT count(*) AS n FROM team´
Count { @across 1 test "first" { n: 0 } }
Slugs {
    setup ´INSERT INTO team (id, name, slug) VALUES (1, 'Red', 'own')´
    @across 3 test "too early" { slug: "red" }
    test "latest" { slug: "own" }
    @across 4 group "g" { test "kept" { slug: "own" } }
}`)
	for _, fresh := range []bool{false, true} {
		f.Fresh = fresh
		got := f.run("a.sqltest")
		require.Equal(t, []string{"memory/breaks", "memory/too-early"}, got.names(), got)
		assert.Regexp(t, "^m/05_unique.up.sql:2: error: migration 05_unique.up.sql failed", got["memory/breaks"])
		assert.Regexp(t, "^a.sqltest:4: error: setup early failed", got["memory/too-early"])
		got = f.run("b.scaf")
		assert.Equal(t, []string{"Slugs/too_early"}, got.names(), got)
	}
}

func testCheckHasANewSession(t *testing.T, f *folder) {
	f.migration("1_again", "CREATE TEMPORARY TABLE scratch (a int); CREATE TABLE t (a int);", "DROP TABLE t;")
	f.migration("2_gone", "CREATE TEMPORARY TABLE saved (a int);", "DROP TABLE saved;")
	f.write("a.sqltest", "@database :memory: @migrations m @verify down")
	for _, f.Fresh = range []bool{false, true} {
		assert.Equal(t, []string{"memory/verify/2_gone/down"}, f.run("a.sqltest").names(), "fresh: %t", f.Fresh)
	}
}

func testFreshRunCorrectsMemory(t *testing.T, f *folder) {
	c := newCounter(f)
	writeSteps(f, 1, 1)
	f.write("a.sqltest", "@database :memory: @migrations m @verify down")
	c.first = "DROP TABLE IF EXISTS step1"
	require.Len(t, f.run("a.sqltest"), 1)
	c.first = ""
	assert.Contains(t, f.run("a.sqltest")["memory/verify/1_step/down"], "the verdict of an earlier run")
	for _, f.Fresh = range []bool{true, false} {
		assert.Empty(t, f.run("a.sqltest"), "fresh: %t", f.Fresh)
	}
}

func TestAPragmaThatWasIgnoredIsNotInherited(t *testing.T) {
	f := newFolder(t)
	f.write("m/1_team.sql", `-- +goose Up
CREATE TABLE team (id integer PRIMARY KEY); CREATE TABLE task (team_id int NOT NULL REFERENCES team);
PRAGMA foreign_keys = ON;`)
	f.write("m/2_drop.sql", "-- +goose Up\nDROP TABLE team;")
	f.write("a.sqltest", "@database :memory: @migrations m @verify rows")
	assert.Empty(t, f.run("a.sqltest"))

	f.write("m/1_team.sql", "-- +goose NO TRANSACTION\n"+f.read("m/1_team.sql"))
	assert.Contains(t, f.run("a.sqltest")["memory/verify/2_drop/rows"], "FOREIGN KEY constraint failed")
}

func TestAVerdictThatRestsOnTheTimeLastsADay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFolder(t)
		f.engine = "sqlite"
		c := newCounter(f)
		writeSteps(f, 1, 1)
		f.migration("2_today", "INSERT INTO step1 VALUES (date('now'));", "DELETE FROM step1;")
		f.write("a.sqltest", "@database :memory: @migrations m @verify down")
		checksAgain := func(migration string) bool {
			c.drafts.Store(0)
			require.Empty(t, f.run("a.sqltest", migration))
			return c.drafts.Load() > 0
		}
		require.True(t, checksAgain(""))
		assert.False(t, checksAgain("2_today"))
		time.Sleep(24 * time.Hour)
		assert.False(t, checksAgain("1_step"))
		assert.True(t, checksAgain("2_today"))
	})
}

// A counter is an engine that counts the statements which make tables, and the copies of versions. It can lose a check's connection.
type counter struct {
	engine.Engine
	reuse.Stager
	creates, drafts atomic.Int64
	loses           atomic.Bool
	// first runs on each copy, and stands for something that has changed on the server.
	first string
}

func newCounter(f *folder) *counter {
	e, err := engine.Lookup(f.engine)
	require.NoError(f.t, err)
	c := &counter{Engine: e, Stager: e.(reuse.Stager)}
	f.engine = fmt.Sprint("counter", spies.Add(1))
	engine.Register(f.engine, c)
	return c
}

func (c *counter) Idle() error { return c.Engine.(engine.Idler).Idle() }

func (c *counter) counted(b *engine.Base) *engine.Base {
	return &engine.Base{Key: b.Key, MaxAge: b.MaxAge, Apply: func(ctx context.Context, conn engine.Conn) error {
		return b.Apply(ctx, countedConn{conn, c})
	}}
}

func (c *counter) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	spec.Base = c.counted(spec.Base)
	return c.Engine.Open(ctx, spec)
}

func (c *counter) Build(ctx context.Context, spec engine.Spec, from engine.Snapshot, b *engine.Base, use reuse.Use) (engine.Snapshot, error) {
	return c.Stager.Build(ctx, spec, from, c.counted(b), use)
}

func (c *counter) Draft(ctx context.Context, spec engine.Spec, from engine.Snapshot) (engine.Database, error) {
	if from != nil {
		c.drafts.Add(1)
	}
	db, err := c.Stager.Draft(ctx, spec, from)
	if err == nil && c.first != "" {
		err = db.Run(ctx, engine.Query{SQL: c.first}, engine.Discard)
	}
	if err != nil || !c.loses.Load() {
		return db, err
	}
	return losing{db}, nil
}

type countedConn struct {
	engine.Conn
	counter *counter
}

func (c countedConn) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if strings.Contains(q.SQL, "CREATE TABLE step") {
		c.counter.creates.Add(1)
	}
	return c.Conn.Run(ctx, q, out)
}

type losing struct{ engine.Database }

func (l losing) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if strings.Contains(q.SQL, "DROP TABLE") {
		return errors.New("the connection is lost")
	}
	return l.Database.Run(ctx, q, out)
}

// writeSteps writes migrations that no earlier run has seen.
func writeSteps(f *folder, first, last int) {
	for i := first; i <= last; i++ {
		table := fmt.Sprint("step", i)
		f.migration(fmt.Sprint(i, "_step"), "CREATE TABLE "+table+" (a int); -- "+rand.Text(), "DROP TABLE "+table+";")
	}
}

func testStepsAreShared(t *testing.T, f *folder) {
	c := newCounter(f)
	f.write("a.sqltest", "@database :memory: @migrations m @verify down compatible")
	writeSteps(f, 1, 6)
	require.Empty(t, f.run("a.sqltest"))
	assert.EqualValues(t, 6, c.creates.Swap(0))
	c.drafts.Store(0)

	require.Empty(t, f.run("a.sqltest"))
	assert.Zero(t, c.creates.Load()+c.drafts.Load(), "nothing has changed")

	writeSteps(f, 7, 7)
	require.Empty(t, f.run("a.sqltest"))
	assert.EqualValues(t, 1, c.creates.Load(), "only the new one is applied")
	assert.EqualValues(t, 2, c.drafts.Load(), "one to read the schema before it, and one for its down")

	f.write("m/1_step.up.sql", "CREATE TABLE step1 (a int); CREATE TABLE step7 (a int);")
	got := f.run("a.sqltest")
	assert.Equal(t, []string{"memory/verify/1_step/down", "memory/verify/7_step/compatible", "memory/verify/7_step/down"}, got.names(), "an edit counts for all after it")
}

func TestCasesAcrossShareTheirSteps(t *testing.T) {
	f := newFolder(t)
	f.engine = "sqlite"
	c := newCounter(f)
	const last = 100
	writeSteps(f, 1, last)
	source := "@database :memory: @migrations m\n"
	for i := last; i > 1; i-- {
		source += fmt.Sprintf("@across %d\ntest t%[1]d { SELECT count(*) FROM sqlite_schema } expect { %[1]d }\n", i)
	}
	f.write("a.sqltest", source)
	require.Empty(t, f.run("a.sqltest"))
	assert.Less(t, c.creates.Load(), int64(10*last), "a replay for each would be 50 times the history")
}

func TestAcceptHidesNoLostConnection(t *testing.T) {
	f := newFolder(t)
	f.engine = "sqlite"
	c := newCounter(f)
	writeTeams(f)
	f.write("a.sqltest", `@database :memory: @migrations m @verify down since 2 @accept 2 down "notes stay"`)
	c.loses.Store(true)
	assert.Regexp(t, "^m/02_task.down.sql:1: error: .*the connection is lost", f.run("a.sqltest", "02_task")["memory/verify/02_task/down"])
	c.loses.Store(false)
	assert.Empty(t, f.run("a.sqltest", "02_task"), "an error is not remembered")
}

// The spy has no stages, like the engines that come from elsewhere.
func TestHistoryOnAnEngineThatCannotCopy(t *testing.T) {
	f := newFolder(t)
	s := newSpy(f)
	testWrongDownStandsAlone(t, f)
	assert.Zero(t, s.open.Load())
}

func TestChecksStandApartFromTheFilesOwnCases(t *testing.T) {
	for _, mode := range modes {
		f := newFolder(t)
		writeTeams(f)
		f.write("a.scaf", "@migrations m @verify compatible since 3 @isolation "+mode+"\nsetup ´DELETE FROM missing´\nquery Q ´SELECT 1´\nQ { test \"t\" {} }")
		got := f.run("a.scaf")
		assert.Equal(t, []string{"", "Q/t", "verify/04_legacy/compatible"}, got.names(), mode)
		assert.NotContains(t, got["verify/04_legacy/compatible"], "skipped", mode)
	}
}
