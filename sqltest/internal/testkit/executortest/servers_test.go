//go:build integration

package executortest

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
)

// An expected error must not spoil the transaction of a mode, as it would on PostgreSQL.
func TestIsolationModesOnServers(t *testing.T) {
	for _, server := range []string{"postgres", "mysql"} {
		require.NotEmpty(t, os.Getenv("SQLTEST_"+strings.ToUpper(server)+"_URL"))
		for _, mode := range modes {
			f := newFolder(t)
			f.engine = server
			f.write("m/1.sql", "CREATE TABLE t (id int PRIMARY KEY, name varchar(20), ok boolean, price decimal(8, 2))")
			f.write("a.scaf", "@migrations m @isolation "+mode+`
query Add ´INSERT INTO t VALUES (sqlc.arg(id), :name, $ok, 1.5)´
query Get ´SELECT * FROM t WHERE id IN (sqlc.slice(ids)) ORDER BY id´
setup Add($id: 1, $name: "it's; $ok", $ok: true)
teardown ´DELETE FROM t´
Add {
  test "twice" { $id: 1 $name: "" $ok: false expect error "duplicate" assert Get($ids: [1]) { ok; price == 1.5 } }
  group "bad" { setup ´DELETE FROM missing´ test "x" {} }
  test "new" { $id: 2 $name: "" $ok: false }
}
Get { test "alone" { $ids: [1, 2] expect rows [{id: 1, name: "it's; $ok", ok: true, price: 1.5}] } }`)
			want := []string{"Add/bad", "Add/bad/x"}
			if mode == "shared" || mode == "none" {
				want = append(want, "Get/alone")
			}
			got := f.run("a.scaf")
			assert.Equal(t, want, slices.Sorted(maps.Keys(got)), "%s, %s: %v", server, mode, got)
		}
	}
}

func TestDumpsAsMigrations(t *testing.T) {
	for server, dump := range map[string]string{
		"postgres": "\\restrict key\nSELECT pg_catalog.set_config('search_path', '', false);\nCREATE TABLE public.t (s text);\n" +
			"COPY public.t (s) FROM stdin;\nit's; one\n\\.\n\nINSERT INTO public.t VALUES ('two');\n\\unrestrict key\n",
		"mysql": "CREATE TABLE t (s text);\nINSERT INTO t VALUES ('it\\'s; one');\nDELIMITER ;;\n" +
			"/*!50003 CREATE*/ /*!50003 TRIGGER g BEFORE INSERT ON t FOR EACH ROW BEGIN SET NEW.s = 'two'; END */;;\n" +
			"DELIMITER ;\nINSERT INTO t VALUES ('');\n",
	} {
		f := newFolder(t)
		f.engine = server
		f.write("m/dump.sql", dump)
		f.write("a.sqltest", `@database :memory: @migrations m
test rows { SELECT s FROM t ORDER BY s } expect {
it's; one
two
}
test open-comment { SELECT 1; /* SELECT 2 } expect error { }`)
		assert.Empty(t, f.run("a.sqltest"), server)
	}
}
