//go:build integration

package executortest

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// tenantSchema keeps its role, since the template that refers to it outlives the test.
const tenantSchema = `CREATE ROLE sqltest_tenant;
CREATE TABLE doc (tenant text);
ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON doc USING (tenant = current_setting('app.tenant', true));
GRANT SELECT, INSERT ON doc TO sqltest_tenant;`

func newTenantFolder(t *testing.T) *folder {
	f := newFolder(t)
	f.write("m/1.sql", tenantSchema)
	f.write("doc.csv", "tenant\na\nb\n")
	return f
}

const tenantHeader = "@database :postgres: @migrations m @fixtures doc.csv\n"

func TestRoleAndConnectHoldOnEveryPath(t *testing.T) {
	f := newTenantFolder(t)
	// The setup is slow, so that a snapshot of it is worth taking.
	f.write("a.sqltest", tenantHeader+`@role sqltest_tenant @connect "SET app.tenant = 'a'"
setup more { INSERT INTO doc VALUES ('a'), ('b'); SELECT pg_sleep(0.3); }
test own { SELECT * FROM doc } expect { a }
test refused { INSERT INTO doc VALUES ('b') } expect error { row-level security }
test no-grant { DELETE FROM doc } expect error { permission denied }
@setup more
test after-1 { SELECT count(*) FROM doc } expect { 2 }
@setup more
test after-2 { SELECT count(*) FROM doc } expect { 2 }
@setup more
test after-3 { SELECT count(*) FROM doc } expect { 2 }
@concurrent 2
test others { SELECT current_user, * FROM doc } expect { sqltest_tenant|a }`)
	f.write("b.sqltest", tenantHeader+`test a { SELECT count(*), current_user = session_user, coalesce(current_setting('app.tenant', true), 'unset') FROM doc } expect { 2|t|unset }`)
	p, holder := f.open("b.sqltest") // keeps the connections for the next file
	for _, f.Fresh = range []bool{false, true} {
		assert.Empty(t, f.run("a.sqltest"))
		assert.Empty(t, f.run("b.sqltest"))
	}
	holder.Leave(p.Root)

	f.Fresh = false
	for _, mode := range modes {
		f.write("a.scaf", tenantHeader+`@role sqltest_tenant @connect "SET app.tenant = 'a'" @isolation `+mode+`
query Q ´SELECT count(*) AS n FROM doc´
query Clear ´DELETE FROM doc´
Clear { test "denied" { expect error "permission denied" } }
Q {
  setup ´INSERT INTO doc VALUES ('c')´
  teardown ´DELETE FROM doc WHERE tenant = 'c'´
  test "a" { n: 1 }
  test "b" { n: 1 }
}`)
		assert.Empty(t, f.run("a.scaf"), mode)
	}
}

func TestAFailureSaysThatPoliciesWereBypassed(t *testing.T) {
	f := newTenantFolder(t)
	f.write("a.sqltest", tenantHeader+"test a { SELECT * FROM doc } expect { a }\ntest b { SELECT 1 } expect { 2 }")
	got := f.run("a.sqltest")
	assert.Contains(t, got["postgres/a"], "the policies of doc were bypassed")
	assert.Contains(t, got["postgres/a"], "@role NAME")
	assert.NotContains(t, got["postgres/b"], "policies")

	f.write("a.sqltest", tenantHeader+"@role sqltest_tenant\ntest a { SELECT * FROM doc } expect { a }")
	assert.NotContains(t, f.run("a.sqltest")["postgres/a"], "bypassed")

	f.write("a.sqltest", tenantHeader+"@role no_such_role\ntest a { SELECT 1 } expect error { }")
	assert.Contains(t, f.run("a.sqltest")["postgres/a"], `a.sqltest:2: error: @role no_such_role failed: role "no_such_role" does not exist; create it in a migration`)
}
