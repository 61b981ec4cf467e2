//go:build integration

package executortest

import (
	"context"
	"database/sql"
	"maps"
	"slices"
	"testing"

	_ "github.com/ncruces/go-sqlite3/driver"
	"github.com/stretchr/testify/assert"

	_ "github.com/go-sqltest/sqltest/sqltest/cli"
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/sqldb"
	_ "github.com/go-sqltest/sqltest/sqltest/turso"
)

func init() {
	sqldb.Register("driver", sqldb.Config{
		Dialect: engine.SQLite,
		Open:    func(_ context.Context, path string) (*sql.DB, error) { return sql.Open("sqlite3", path) },
	})
}

// The default engine asks SQLite itself, so it is the oracle for the others.
func TestDeferredKeysOnSQLitesKin(t *testing.T) {
	const cases = `
test late-parent { INSERT INTO child VALUES (1); INSERT INTO parent VALUES (1) } expect { }
test no-parent-needed { INSERT INTO child VALUES (NULL) } expect { }
test headers {
.headers on
INSERT INTO child VALUES (NULL);
} expect { }
test headers-off {
.headers off
} expect { }
test red { INSERT INTO child VALUES (9) } expect { }
test after { INSERT INTO child VALUES (2); INSERT INTO parent VALUES (2) } expect { }`
	for _, name := range []string{"sqlite", "turso", "cli", "driver"} {
		for settings, want := range map[string][]string{
			`@isolation transaction @connect "PRAGMA foreign_keys = ON"`:  {"memory/red"},
			`@isolation shared @connect "PRAGMA foreign_keys = ON"`:       {"memory/red"},
			`@isolation transaction @connect "PRAGMA foreign_keys = OFF"`: nil,
		} {
			f := newFolder(t)
			f.engine = name
			// A row that had no parent before the transaction fails no commit.
			f.write("m/1.sql", `PRAGMA foreign_keys = OFF; CREATE TABLE parent (id int PRIMARY KEY);
				CREATE TABLE child (parent int REFERENCES parent DEFERRABLE INITIALLY DEFERRED); INSERT INTO child VALUES (77)`)
			f.write("a.sqltest", "@database :memory:\n@migrations m "+settings+cases)
			got := f.run("a.sqltest")
			assert.Equal(t, want, slices.Sorted(maps.Keys(got)), "%s, %s: %v", name, settings, got)
			for _, fault := range got {
				assert.Contains(t, fault, "FOREIGN KEY constraint failed")
			}
		}
	}
}

func TestDeferringAllKeysOnSQLitesKin(t *testing.T) {
	for _, name := range []string{"sqlite", "cli", "driver"} {
		f := newFolder(t)
		f.engine = name
		f.write("m/1.sql", `CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child (parent int REFERENCES parent);
			CREATE TABLE mistaken (n REFERENCES mistaken (missing))`)
		f.write("a.sqltest", `@database :memory: @migrations m @isolation transaction @connect "PRAGMA foreign_keys = ON"
test late-parent { PRAGMA defer_foreign_keys = ON; INSERT INTO child VALUES (1); INSERT INTO parent VALUES (1) } expect { }
test red { PRAGMA defer_foreign_keys = ON; INSERT INTO child VALUES (9) } expect { }`)
		got := f.run("a.sqltest")
		assert.Equal(t, []string{"memory/red"}, slices.Sorted(maps.Keys(got)), "%s: %v", name, got)
	}
}
