package executortest

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// givenEngines gains the servers under the tag integration.
var givenEngines = []string{"sqlite"}

// taskFolder has a schema in which a task has three parents.
func taskFolder(tb testing.TB, engine string) *folder {
	f := &folder{t: tb, dir: tb.TempDir(), engine: engine}
	f.Timeout, f.StoredPlans = time.Minute, "no"
	key := map[string]string{"sqlite": "integer PRIMARY KEY", "postgres": "serial PRIMARY KEY", "mysql": "int AUTO_INCREMENT PRIMARY KEY"}[engine]
	f.write("m/1.sql", strings.ReplaceAll(`CREATE TABLE org (id @, name varchar(40) NOT NULL UNIQUE);
CREATE TABLE team (id @, org_id int NOT NULL, name varchar(40) NOT NULL, FOREIGN KEY (org_id) REFERENCES org (id));
CREATE TABLE person (id @, email varchar(40) NOT NULL UNIQUE CHECK (email LIKE '%@%'));
CREATE TABLE task (id @, team_id int NOT NULL, owner int NOT NULL, title varchar(40) NOT NULL, points int NOT NULL CHECK (points > 10),
	FOREIGN KEY (team_id) REFERENCES team (id), FOREIGN KEY (owner) REFERENCES person (id));`, "id @", "id "+key))
	return f
}

func eachGivenEngine(t *testing.T, test func(t *testing.T, f *folder)) {
	for _, engine := range givenEngines {
		t.Run(engine, func(t *testing.T) { test(t, taskFolder(t, engine)) })
	}
}

func TestGivenInScaf(t *testing.T) {
	eachGivenEngine(t, func(t *testing.T, f *folder) {
		for _, mode := range []string{"fresh", "transaction", "savepoint"} {
			f.write("a.scaf", "@migrations m @isolation "+mode+`
query Titles ´SELECT title FROM task WHERE team_id = $team ORDER BY id´
given blue = team {name: "blue"}
Titles {
  given task [{team_id: blue.id, title: "Plan"}, {team_id: blue.id}]
  test "one" { given task {title: "Another team's"} $team: blue.id expect rows [{title: "Plan"}, {title: "some-title-2"}] }
  test "two" { given own = task {} $team: own.team_id expect rows [{title: "some-title-3"}] }
}`)
			assert.Empty(t, f.run("a.scaf"), mode)
			assert.Empty(t, f.run("a.scaf", "two"), mode)
		}
	})
}

func TestGivenSeesWhatEarlierSetupsDid(t *testing.T) {
	eachGivenEngine(t, func(t *testing.T, f *folder) {
		f.write("a.sqltest", `@database :memory: @migrations m
given blue { blue = team {name: 'bl}ue'} }
given tasks {
    task {team_id: blue.id}; person {}
}
setup wider { ALTER TABLE person ADD COLUMN age int NOT NULL DEFAULT 5 }
setup open { BEGIN }
given aged { person {age: 7} }
@setup blue @setup tasks test plain { SELECT name FROM team JOIN task ON team_id = team.id } expect { bl\}ue }
@setup blue @setup wider @setup aged test altered { SELECT age FROM person } expect { 7 }
@setup open @setup blue test undone { ROLLBACK; SELECT count(*) FROM team } expect { 0 }
@setup blue @setup aged test unaltered { SELECT 1 } expect { 1 }`)
		got := f.run("a.sqltest")
		require.Len(t, got, 1, got)
		assert.Contains(t, got["memory/unaltered"], `a.sqltest:8: error: given aged failed: person has no column "age"`)
		assert.Contains(t, got["memory/unaltered"], `team {id: 1, org_id: 1, name: "bl}ue"}`)
		f.Fresh = true
		assert.Equal(t, got, f.run("a.sqltest"))
	})
}

func TestAFailureShowsTheRowsThatWereMade(t *testing.T) {
	f := taskFolder(t, "sqlite")
	f.write("a.sqltest", `@database :memory: @migrations m
given one { team {} }
@setup one test a { SELECT 1 } expect { 2 }
@setup one test b { SELECT 1 } expect { 2 }`)
	got := f.run("a.sqltest")
	require.Len(t, got, 2)
	for _, text := range got {
		assert.Regexp(t, `rows made:\s+org \{id: 1, name: "some-name-1"\}\s+team \{id: 1, org_id: 1, name: "some-name-1"\}`, text)
	}
}

// On a server, the second order has the database of the first.
func TestAFailedOrderShowsTheRowsThatWereMade(t *testing.T) {
	eachGivenEngine(t, func(t *testing.T, f *folder) {
		f.write("a.sqltest", `@database :memory: @migrations m
given one { org {} }
@setup one interleave last {
    on a { UPDATE org SET name = 'a' }
    on b { UPDATE org SET name = 'b' }
    finally { SELECT name FROM org } expect { b }
}`)
		assert.Regexp(t, `(?s)1 of 2 orders failed.*rows made:\s+org \{id: 1, name: "some-name-1"\}`, f.run("a.sqltest")["memory/last"])
	})
}
