package executortest

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

const account = "@database :memory:\nsetup s { CREATE TABLE t (a); INSERT INTO t VALUES (0) }\n"

func TestScenarios(t *testing.T) {
	got := run(t, "a.sqltest", account+`@setup s scenario waits {
  on a { BEGIN; UPDATE t SET a = a + 1 }
  on b { SELECT a FROM t } expect { 0 }
  on b { UPDATE t SET a = a + 10 RETURNING a } blocks
  on a { COMMIT }
  await b expect { 11 }
}
@setup s scenario does-not-block {
  on a { UPDATE t SET a = 1 } blocks
  await a
}
@setup s scenario must-succeed {
  on a { SELECT nope }
}
@setup s scenario wrong-await {
  on a { BEGIN IMMEDIATE } on b { SELECT 1; DELETE FROM t } blocks on a { ROLLBACK }
  await b expect { 2 }
}`)
	assert.Equal(t, report{
		"memory/does-not-block": "a.sqltest:11: wrong result: expected the step to block, but it finished",
		"memory/must-succeed":   "a.sqltest:15: the SQL failed: Parse error: no such column: nope (on connection a)",
		"memory/wrong-await":    "a.sqltest:19: wrong result: the first difference is at a.sqltest:19 (on connection b)",
	}, got.firstLines())
}

func TestAHungScenarioSaysWhoWaits(t *testing.T) {
	f := newFolder(t)
	f.write("a.sqltest", account+`@setup s @timeout 2s scenario x {
  on a { BEGIN IMMEDIATE }
  on b { DELETE FROM t } expect error {}
}`)
	assert.Equal(t, `a.sqltest:5: error: timed out after 2s (@timeout or SQLTEST_TIMEOUT sets the limit)
  SQL:
    DELETE FROM t
  connections:
    a is idle (its last step is at a.sqltest:4)
    b waits for a (its last step is at a.sqltest:5)`, f.run("a.sqltest")["memory/x"])
}

func TestConcurrentConnectionsShareOneDatabase(t *testing.T) {
	f := newFolder(t)
	f.write("a.sqltest", account+`@setup s @concurrent 8 test all { UPDATE t SET a = a + 1 RETURNING a <= 8 } expect { 1 }
@setup s @concurrent 8 test first { UPDATE t SET a = a + 1 RETURNING a } expect { 1 }`)
	got := f.run("a.sqltest")
	assert.Len(t, got, 1)
	assert.Contains(t, got["memory/first"], "7 of 8 connections failed")
}
