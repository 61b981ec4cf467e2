package executortest

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

func init() {
	executor.RegisterSetup("pets", func(ctx context.Context, db *sql.DB) error {
		_, err := db.ExecContext(ctx, "CREATE TABLE pet (owner REFERENCES owner)")
		return err
	})
	executor.RegisterSetup("note-pragma", func(ctx context.Context, db *sql.DB) error {
		_, err := db.ExecContext(ctx, "CREATE TABLE noted AS SELECT * FROM pragma_foreign_keys")
		return err
	})
}

func TestConnectHoldsOnEveryConnection(t *testing.T) {
	assert.Empty(t, run(t, "a.sqltest", `@database :memory:
@connect "PRAGMA foreign_keys = ON"
@connect "PRAGMA recursive_triggers = ON"
setup off { PRAGMA foreign_keys = OFF; }
test on { SELECT * FROM pragma_foreign_keys, pragma_recursive_triggers } expect { 1|1 }
@setup off
test setups-come-later { PRAGMA foreign_keys } expect { 0 }
@setup off
test also-from-a-snapshot { PRAGMA foreign_keys } expect { 0 }
@concurrent 2
test others { PRAGMA foreign_keys } expect { 1 }
@setup go:note-pragma
test go-setups { SELECT * FROM noted } expect { 1 }`))

	for _, mode := range modes {
		assert.Empty(t, run(t, "a.scaf", `@isolation `+mode+` @connect "PRAGMA foreign_keys = ON"
query Q ´PRAGMA foreign_keys´
Q { test "a" { foreign_keys: 1 } test "b" { foreign_keys: 1 } }`), mode)
	}
}

func TestConnectAndRoleThatCannotWork(t *testing.T) {
	const test = "\ntest a { SELECT 1 } expect error { }"
	assert.Contains(t, run(t, "a.sqltest", "@database :memory:\n@connect \"SET x\""+test)["memory/a"], "a.sqltest:2: error: @connect failed")
	assert.Contains(t, run(t, "a.sqltest", "@database :memory:\n@role app"+test)["memory/a"], "error: only PostgreSQL can run tests as the role app")
}

func TestFixturesFollowEveryKindOfMigration(t *testing.T) {
	f := newFolder(t)
	f.write("first.sql", "CREATE TABLE owner (id INTEGER PRIMARY KEY)")
	f.write("last.sql", "ALTER TABLE pet ADD name text")
	f.write("seed/owner.yml", "- id: 1")
	f.write("a.sqltest", `@database :memory:
@migrations first.sql go:pets
@migrations last.sql
@fixtures seed
test a { SELECT * FROM pet } expect { 1|rex }
test b { SELECT count(*) FROM owner } expect { 1 }`)
	f.write("seed/pet.csv", "owner,name\n1,rex")
	assert.Empty(t, f.run("a.sqltest"))

	f.write("seed/pet.csv", "owner,name\n1,rex\n2,tom")
	assert.Contains(t, f.run("a.sqltest")["memory/a"], "seed/pet.csv:3: error: fixture pet.csv failed: column 1 (owner): a foreign key of pet")
}

func TestAnEditedFixtureGivesAnotherTemplate(t *testing.T) {
	f := newFolder(t)
	f.write("m.sql", "CREATE TABLE t (a text)")
	for _, value := range []string{"one", "two"} {
		f.write("t.csv", "a\n"+value)
		f.write("a.sqltest", "@database :memory: @migrations m.sql @fixtures t.csv\ntest a { SELECT a FROM t } expect { "+value+" }")
		assert.Empty(t, f.run("a.sqltest"))
	}
}
