package executortest

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestIsolationModesOfSQLTest(t *testing.T) {
	for mode, failing := range map[string][]string{
		"fresh":       {"kept"},
		"reset":       {"kept"},
		"transaction": {"kept", "no-transaction"},
		"savepoint":   {"kept", "no-transaction"},
		"shared":      {"undone", "no-transaction"},
		"none":        {"undone"},
	} {
		var want []string
		for _, name := range failing {
			want = append(want, "memory/"+name, "temp/"+name)
		}
		got := run(t, "a.sqltest", "@database :memory: @database :temp: @isolation "+mode+`
setup s { CREATE TABLE t (a) }
@setup s test writes { INSERT INTO t VALUES (1) RETURNING (SELECT 1) } expect { 1 }
@setup s test undone { SELECT count(*) FROM t } expect { 0 }
@setup s test kept { SELECT count(*) FROM t } expect { 1 }
test no-transaction { BEGIN; ROLLBACK } expect {}`)
		assert.ElementsMatch(t, want, slices.Collect(maps.Keys(got)), "%s: %v", mode, got)
	}
}

func TestConnectionsShareTheDatabaseOfIsolationNone(t *testing.T) {
	assert.Empty(t, run(t, "a.sqltest", account+`@isolation none
@setup s scenario one { on a { UPDATE t SET a = 1 } on b { SELECT a FROM t } expect { 1 } }
@setup s load two { clients 3 times 2 { UPDATE t SET a = a + 1 } }
test three { SELECT a FROM t } expect { 7 }`))
}
