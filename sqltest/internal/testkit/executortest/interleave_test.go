package executortest

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// pasted returns the scenario that a failure prints, without its title.
func pasted(t *testing.T, failure string) string {
	match := regexp.MustCompile(`the first order that failed:((?:\n    .*)+)`).FindStringSubmatch(failure)
	require.NotNil(t, match, failure)
	return match[1][1:]
}

const lostUpdate = `@setup s
interleave lost {
  on a { CREATE TEMP TABLE seen AS SELECT a FROM t }
  on a { UPDATE t SET a = (SELECT a FROM seen) + 1 }
  on b { CREATE TEMP TABLE seen AS SELECT a FROM t }
  on b { UPDATE t SET a = (SELECT a FROM seen) + 1 }
  finally { SELECT a || '\}' FROM t } expect { 2\} }
}
`

func TestAnInterleaveShowsItsFirstFailingOrder(t *testing.T) {
	failure := run(t, "a.sqltest", account+lostUpdate)["memory/lost"]
	assert.Regexp(t, `^a\.sqltest:9: wrong result.*; 4 of 6 orders failed\n`, failure)
	scenario := pasted(t, failure)
	assert.Equal(t, `    @setup s
    scenario lost-order {
        on a { CREATE TEMP TABLE seen AS SELECT a FROM t }
        on b { CREATE TEMP TABLE seen AS SELECT a FROM t }
        on a { UPDATE t SET a = (SELECT a FROM seen) + 1 }
        on b { UPDATE t SET a = (SELECT a FROM seen) + 1 }
        on finally { SELECT a || '\}' FROM t } expect { 2\} }
    }`, scenario)
	assert.Regexp(t, `^a\.sqltest:9: wrong result.*on connection finally`, run(t, "a.sqltest", account+scenario)["memory/lost-order"])
}

func TestEveryOrderRunsOnce(t *testing.T) {
	f := newFolder(t)
	source := "@database :memory: setup s { CREATE TABLE t (log); INSERT INTO t VALUES ('') } @setup s interleave x {"
	for _, step := range strings.Fields("a1 a2 b1 b2 c1") {
		source += fmt.Sprintf("on %s { UPDATE t SET log = log || '%s' }\n", step[:1], step)
	}
	// Each order leaves another log, so one that came twice or not at all would change a count.
	for condition, want := range map[string]string{
		"0":                                  "30 of 30",
		"log <> 'b1c1a1b2a2'":                "1 of 30",
		"log NOT GLOB 'a1*'":                 "12 of 30",
		"log GLOB '*a1*a2*' AND log < 'c'":   "6 of 30",
		"log GLOB '*b1*b2*' AND log > 'a1b'": "3 of 30",
	} {
		f.write("a.sqltest", source+"finally { SELECT "+condition+" FROM t } expect { 1 } }")
		assert.Contains(t, f.run("a.sqltest")["memory/x"], want+" orders failed", condition)
	}
}

func TestOrdersThatCannotOccurArePassedOver(t *testing.T) {
	f := newFolder(t)
	f.Verbose = true
	f.write("a.sqltest", account+`@setup s interleave x {
  on a { BEGIN IMMEDIATE } on a { UPDATE t SET a = a + 1 } on a { COMMIT }
  on b { BEGIN IMMEDIATE } on b { UPDATE t SET a = a + 1 } on b { COMMIT }
  finally { SELECT a FROM t } expect { 2 }
}`)
	// Either begins, and the other's BEGIN comes after one, two or all three of its steps.
	assert.Equal(t, report{"memory/x": "a.sqltest:3: ran the 6 orders that can occur"}, f.run("a.sqltest"))
}

func TestAnAllowedErrorEndsItsConnection(t *testing.T) {
	const source = account + `@setup s interleave x {
  on a { BEGIN; SELECT a FROM t } on a { UPDATE t SET a = a + 1 } on a { COMMIT }
  on b { BEGIN; SELECT a FROM t } on b { UPDATE t SET a = a + 1 } on b { COMMIT }
  %s
  finally { SELECT %s FROM t } expect { 1 }
}`
	assert.Empty(t, run(t, "a.sqltest", fmt.Sprintf(source, "allow error { other } allow error { locked }", "a IN (1, 2)")))
	assert.Contains(t, run(t, "a.sqltest", fmt.Sprintf(source, "allow error { other }", "1"))["memory/x"], "the SQL failed: database is locked")

	scenario := pasted(t, run(t, "a.sqltest", fmt.Sprintf(source, "allow error { locked }", "a = 2"))["memory/x"])
	assert.Contains(t, scenario, "expect error { locked }\n        on b { ROLLBACK; }\n")
	assert.Contains(t, run(t, "a.sqltest", account+scenario)["memory/x-order"], "(on connection finally)")
}

func TestAnInterleaveStopsAtWhatGivesNoVerdict(t *testing.T) {
	f := newFolder(t)
	f.write("a.sqltest", account+`@setup s @timeout 1s interleave open {
  on a { BEGIN IMMEDIATE }
  on b { DELETE FROM t }
}
setup bad { SELECT nope }
@setup bad interleave broken { on a { SELECT 1 } on b { SELECT 1 } }`)
	got := f.run("a.sqltest")
	assert.Regexp(t, `(?s)^a\.sqltest:5: error: timed out.*b waits for a.*on b \{ DELETE FROM t \} blocks\n +await b\n`, got["memory/open"])
	assert.Equal(t, "a.sqltest:7: error: setup bad failed: Parse error: no such column: nope", got.firstLines()["memory/broken"])
}

func TestAnInterleaveRunsItsSetupsOnce(t *testing.T) {
	f := newFolder(t)
	spy := newSpy(f)
	f.write("a.sqltest", account+"@setup s interleave x { on a { SELECT 1 } on a { SELECT 2 } on b { SELECT 3 } }")
	assert.Empty(t, f.run("a.sqltest"))
	assert.EqualValues(t, 3, spy.opens.Load())
	assert.EqualValues(t, 1, spy.count("CREATE TABLE t (a); INSERT INTO t VALUES (0)"))
	assert.Zero(t, spy.open.Load()+spy.liveSnapshots.Load())
}

func TestAnInvariantIsNeverRewritten(t *testing.T) {
	f := newFolder(t)
	f.Update = true
	const source = account + `@setup s interleave x { on a { SELECT 1 } expect { 2 } }
@setup s load y { clients 1 times 1 { SELECT 1 } finally { SELECT 1 } expect { 2 } }`
	f.write("a.sqltest", source)
	assert.Len(t, f.run("a.sqltest"), 2)
	assert.Equal(t, source, f.read("a.sqltest"))
}

func TestLoads(t *testing.T) {
	f := newFolder(t)
	f.write("a.sqltest", account+`@setup s load counts {
  clients 3 times 20 { UPDATE t SET a = a + 1 }
  clients 2 times 20 { SELECT a <= 60 FROM t } expect { 1 }
  finally { SELECT a FROM t } expect { 60 }
}
@setup s load each-result {
  clients 1 times 9 { BEGIN IMMEDIATE; UPDATE t SET a = a + 1 RETURNING a < 7; COMMIT } expect { 1 }
}
@setup s load final {
  clients 2 times 2 { UPDATE t SET a = a + 1 }
  finally { SELECT a FROM t } expect { 5 }
}
@setup s load allowed {
  clients 2 times 5 { BEGIN IMMEDIATE; UPDATE t SET a = a + 1; SELECT nope }
  allow error { no such column }
  finally { SELECT a FROM t } expect { 0 }
}
@setup s load holds-a-lock {
  clients 4 times 5 { BEGIN IMMEDIATE; SELECT nope }
}`)
	got := f.run("a.sqltest").firstLines()
	assert.Len(t, got, 3)
	assert.Regexp(t, `^a\.sqltest:9: wrong result.*\(on connection 1\); that was its run 7 of 9$`, got["memory/each-result"])
	assert.Regexp(t, `^a\.sqltest:13: wrong result`, got["memory/final"])
	assert.Regexp(t, `^a\.sqltest:21: the SQL failed: .*nope`, got["memory/holds-a-lock"])
}
