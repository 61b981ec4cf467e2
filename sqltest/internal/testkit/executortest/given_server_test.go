//go:build integration

package executortest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func init() { givenEngines = append(givenEngines, "postgres", "mysql") }

func TestGivenStaysOnTheFastPath(t *testing.T) {
	for _, engine := range []string{"postgres", "mysql"} {
		// The second has a try that fails, and the third sets a sequence.
		paths := taskFolder(t, engine).paths(`@database :memory: @migrations m
given plain { task {} }
given clash { org [{name: "some-name-2"}, {}] }
given keyed { task {team_id: 7}; team {} }
@setup plain test a { SELECT id FROM task } expect { 1 }
@setup clash test b { SELECT max(id) FROM org } expect { 2 }
@setup keyed test c { SELECT max(id) FROM team } expect { 8 }
@setup plain test d { SELECT team_id FROM task } expect { 1 }`)
		assert.Equal(t, []string{"restored", "restored", "restored", "restored"}, paths, engine)
	}
}

func TestGivenSeesWhatARoutineDefined(t *testing.T) {
	f := newFolder(t)
	f.engine = "postgres"
	f.write("m/1.sql", `CREATE TABLE event (day int NOT NULL) PARTITION BY LIST (day);
CREATE FUNCTION add_day(n int) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
	EXECUTE format('CREATE TABLE event_%s PARTITION OF event FOR VALUES IN (%1$s)', n); END $$`)
	f.paths(`@database :memory: @migrations m
setup five { SELECT add_day(5) }
setup nine { SELECT add_day(9) }
given one { event {} }
@setup five @setup one test a { SELECT day FROM event } expect { 5 }
@setup nine @setup one test b { SELECT day FROM event } expect { 9 }`)
}

// BenchmarkGiven runs cases whose row has three parents: made by given, and inserted by hand. Compare the two within a run.
func BenchmarkGiven(b *testing.B) {
	const cases = 100
	setups := map[string]string{
		"given": `given task {title: "case %[1]d"}`,
		"hand": "setup ´INSERT INTO org (name) VALUES ('a%[1]d'); INSERT INTO team (org_id, name) VALUES (1, 'b'); INSERT INTO person (email) VALUES ('c@d');" +
			"INSERT INTO task (team_id, owner, title, points) VALUES (1, 1, 'case %[1]d', 11)´",
	}
	for _, engine := range givenEngines {
		b.Run(engine, func(b *testing.B) {
			f := taskFolder(b, engine)
			for name, setup := range setups {
				var text strings.Builder
				for i := range cases {
					fmt.Fprintf(&text, `test "%[1]d" { `+setup+` title: "case %[1]d" }`+"\n", i)
				}
				f.write(name+".scaf", "@migrations m\nquery Title ´SELECT title FROM task´\nTitle {\n"+text.String()+"}")
			}
			// An open file keeps the engine's databases warm, so that only the cases are timed. It must
			// share no setup with them, or they would start from its snapshots.
			f.write("warm.sqltest", "@database :memory: @migrations m test a { SELECT 1 } expect { 1 }")
			p, warm := f.open("warm.sqltest")
			defer warm.Leave(p.Root)
			require.Empty(b, f.run("given.scaf"))
			took := map[string]time.Duration{}
			for b.Loop() {
				for name := range setups {
					began := time.Now()
					require.Empty(b, f.run(name+".scaf"))
					took[name] += time.Since(began)
				}
			}
			b.ReportMetric(float64(took["hand"].Microseconds())/float64(b.N*cases), "µs/hand")
			b.ReportMetric(float64(took["given"])/float64(took["hand"]), "given/hand")
		})
	}
}
