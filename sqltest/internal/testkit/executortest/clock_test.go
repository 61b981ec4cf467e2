package executortest

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

const loans = "CREATE TABLE loan (id int PRIMARY KEY, since date DEFAULT (CURRENT_DATE));"

// checkClockInEveryMode has time pass between setups and cases, and not come back to the next case's setups.
func checkClockInEveryMode(t *testing.T, engineName string) {
	for _, mode := range modes {
		f := newFolder(t)
		f.engine = engineName
		f.write("m/1.sql", loans)
		f.write("rows/loan.yml", "- id: 1\n")
		f.write("a.scaf", "@migrations m\n@fixtures rows\n@isolation "+mode+`
@clock "2024-05-01T10:00:00Z"
query Get ´SELECT since, CURRENT_DATE AS today FROM loan WHERE id = $id´
setup ´INSERT INTO loan (id) VALUES (2)´

@clock "2024-06-01"
Get {
  test "fixture" { $id: 1  since: "2024-05-01"  today: "2024-06-01" }
  @clock "2024-07-01T00:30:00+02:00"
  group "inner" {
    test "setup" { $id: 2  since: "2024-05-01"  today: "2024-06-30" }
    @clock "1999-12-31"
    test "own" { setup ´INSERT INTO loan (id) VALUES (3)´  $id: 3  since: "2024-05-01"  today: "1999-12-31" }
  }
}
Get { test "the file's" { $id: 2  since: "2024-05-01"  today: "2024-05-01" } }`)
		assert.Empty(t, f.run("a.scaf"), mode)
	}
}

// checkClockOfOneCase has no clock for the file, and more connections than one.
func checkClockOfOneCase(t *testing.T, engineName string) {
	f := newFolder(t)
	f.engine = engineName
	f.write("m/1.sql", loans)
	f.write("a.sqltest", `@database :memory:
@migrations m
setup one { INSERT INTO loan (id) VALUES (1) }

@clock "2001-02-03"
@setup one
test set { INSERT INTO loan (id) VALUES (2); SELECT id FROM loan WHERE since = '2001-02-03' } expect { 2 }

@setup one
test real { INSERT INTO loan (id) VALUES (2); SELECT count(*) FROM loan WHERE since > '2020-01-01' } expect { 2 }

@clock "2001-02-03"
@concurrent 2
test others { SELECT CURRENT_DATE } expect { 2001-02-03 }

@clock "2001-02-03"
@setup one
interleave orders {
  on a { INSERT INTO loan (id) VALUES (2) }
  on b { INSERT INTO loan (id) VALUES (3) }
  finally { SELECT count(*) FROM loan WHERE since = '2001-02-03' } expect { 2 }
}`)
	assert.Empty(t, f.run("a.sqltest"))
	f.Fresh = true
	assert.Empty(t, f.run("a.sqltest"))
}

// checkClockAcrossAMigration has a migration fill in the time for a row that is there.
func checkClockAcrossAMigration(t *testing.T, engineName string) {
	f := newFolder(t)
	f.engine = engineName
	f.write("m/1_loans.sql", loans+"CREATE TABLE audit (id int, since date, seen date);")
	f.write("m/2_audit.sql", "INSERT INTO audit SELECT id, since, CURRENT_DATE FROM loan;")
	f.write("a.sqltest", `@database :memory:
@migrations m
@clock "2001-02-03"
given one { loan {id: 1} }

@across 2
@setup one
@clock "2002-03-04"
test audits { SELECT since, seen, CURRENT_DATE FROM audit } expect { 2001-02-03|2001-02-03|2002-03-04 }`)
	assert.Empty(t, f.run("a.sqltest"))
}

func TestClockAcrossAMigration(t *testing.T) { checkClockAcrossAMigration(t, "") }
func TestClockInEveryMode(t *testing.T)      { checkClockInEveryMode(t, "") }
func TestClockOfOneCase(t *testing.T)        { checkClockOfOneCase(t, "") }

// The snapshot of a setup and the connections of a pool both serve several files.
func TestFilesShareNoClock(t *testing.T) {
	f := newFolder(t)
	const source = "@database :memory:\n%s\nsetup s { CREATE TABLE t AS SELECT date() d }\n" +
		"@setup s\ntest a { SELECT d %s FROM t } expect { 1 }\n@setup s\ntest b { SELECT date() %[2]s } expect { 1 }"
	f.write("a.sqltest", fmt.Sprintf(source, `@clock "2001-01-01"`, "= '2001-01-01'"))
	f.write("b.sqltest", fmt.Sprintf(source, `@clock "2002-01-01"`, "= '2002-01-01'"))
	f.write("c.sqltest", fmt.Sprintf(source, "", "> '2020'"))
	p, held := f.open("a.sqltest")
	defer held.Leave(p.Root)
	for _, name := range []string{"a", "b", "c", "a"} {
		assert.Empty(t, f.run(name+".sqltest"), name)
	}
}

func TestClockFaults(t *testing.T) {
	const at = "@clock \"2024-05-01\"\n"
	for _, c := range []struct{ name, source, want string }{
		{"a.sqltest", "@database :memory:\n@clock \"May\"", `a.sqltest:2:8: "May" is not a time: write one such as "2024-05-01T10:00:00Z"`},
		{"a.sqltest", "@database :memory:\n" + at + at, "a.sqltest:3:1: the file already has @clock, at line 2"},
		{"a.scaf", at + "query Q ´SELECT 1´\n" + at + "query R ´SELECT 1´", "a.scaf:3:1: the file already has @clock, at line 1"},
		{"a.scaf", "query Q ´SELECT 1´\nQ {\n" + at + at + `test "a" {} }`, "a.scaf:4:1: there is already a @clock for this, at line 3"},
	} {
		f := newFolder(t)
		f.write(c.name, c.source)
		_, err := plan.Load(f.dir, c.name, plan.Options{})
		assert.EqualError(t, err, c.want)
	}
}
