//go:build integration

package history

import (
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// A project is a module that checks all the migrations in its folder db.
type project struct {
	*testenv.Module
	b *testing.B
}

func newProject(b *testing.B, database, migrations string) project {
	p := project{testenv.NewModule(b), b}
	p.Env = append(p.Env, "SQLTEST_CACHE_DIR="+b.TempDir())
	p.Write("schema.sqltest", "@database "+database+"\n@migrations "+migrations+"\n@verify down rows locks compatible\n")
	// No earlier run has left a version of this history on the server.
	p.Write("db/0-first.sql", "-- +migrate Up\nSELECT '"+rand.Text()+"';\n-- +migrate Down\n")
	return p
}

// check builds the tests, and returns how long they run. Findings are in order; errors are not.
func (p project) check() time.Duration {
	p.Generate()
	p.Go("test", "-c", "-vet=off", "-o", "schema.test")
	start := time.Now()
	output, _ := p.Run(filepath.Join(p.Dir, "schema.test"), "-test.v")
	took := time.Since(start)
	require.Contains(p.b, output, "/verify/")
	require.NotContains(p.b, output, ": error: ")
	return took
}

func (p project) timed(command ...string) time.Duration {
	start := time.Now()
	output, status := p.Run(command...)
	require.Zero(p.b, status, output)
	return time.Since(start)
}

// BenchmarkGoAlert needs psql and pg_dump.
func BenchmarkGoAlert(b *testing.B) {
	files, err := filepath.Glob(filepath.Join(testenv.Shared(b, "apps", "goalert", "migrations"), "*.sql"))
	require.NoError(b, err)
	for b.Loop() {
		p := newProject(b, ":postgres:", "own:db")
		var ups []string
		for _, file := range files {
			text, err := os.ReadFile(file)
			require.NoError(b, err)
			p.Write("db/"+filepath.Base(file), string(text))
			up, _, _ := strings.Cut(string(text), "-- +migrate Down")
			if !strings.Contains(up, "notransaction") {
				up = "BEGIN;\n" + up + "\n;\nCOMMIT;"
			}
			ups = append(ups, up)
		}
		all := p.check()
		p.Write("db/99999999999999-new.sql", "-- +migrate Up\nALTER TABLE users ADD nickname text;\n-- +migrate Down\nALTER TABLE users DROP nickname;\n")
		added := p.check()
		byHand, clone := p.byHand(ups)
		b.ReportMetric(all.Seconds(), "all-s")
		b.ReportMetric(float64(all)/float64(byHand), "x-psql-and-pg_dump")
		b.ReportMetric(added.Seconds(), "new-s")
		b.ReportMetric(float64(added)/float64(clone), "clones-for-new")
	}
}

// byHand returns how long one psql takes to apply ups, with a pg_dump after each, and
// how long it takes to copy the result, connect to the copy and drop it.
func (p project) byHand(ups []string) (all, clone time.Duration) {
	admin, name := os.Getenv("SQLTEST_POSTGRES_URL"), "by_hand_"+strings.ToLower(rand.Text())
	own, err := url.Parse(admin)
	require.NoError(p.b, err)
	own.Path = "/" + name
	psql := func(address, script string) time.Duration {
		p.Write("script.psql", script)
		return p.timed("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", "script.psql", address)
	}
	psql(admin, "CREATE DATABASE "+name+" TEMPLATE template0")
	defer psql(admin, "DROP DATABASE "+name)
	dump := "\n;\n\\! pg_dump --schema-only -f dump.txt '" + own.String() + "'\n"
	all = psql(own.String(), strings.Join(ups, dump)+dump)

	const clones = 10
	once := fmt.Sprintf("CREATE DATABASE %[1]s_copy TEMPLATE %[1]s;\n\\c %[1]s_copy\n\\c :first\nDROP DATABASE %[1]s_copy;\n", name)
	return all, psql(admin, "\\set first :DBNAME\n"+strings.Repeat(once, clones)) / clones
}

// BenchmarkScaling compares 2,000 migrations with 200, on a schema that stays the same size.
func BenchmarkScaling(b *testing.B) {
	for _, database := range []string{"memory", "postgres"} {
		b.Run(database, func(b *testing.B) {
			for b.Loop() {
				few, many := renames(b, database, 200).check(), renames(b, database, 2000).check()
				b.ReportMetric(many.Seconds(), "2000-s")
				b.ReportMetric(float64(many)/float64(few), "x-200")
			}
		})
	}
}

func renames(b *testing.B, database string, count int) project {
	p := newProject(b, ":"+database+":", "db")
	p.Write("db/1-table.sql", "-- +migrate Up\nCREATE TABLE t (id int PRIMARY KEY, name text);\nCREATE VIEW v1 AS SELECT id FROM t;\n")
	replace := func(old, now int) string {
		return fmt.Sprintf("DROP VIEW v%d;\nCREATE VIEW v%d AS SELECT id FROM t;\n", old, now)
	}
	for i := 2; i < count; i++ {
		p.Write(fmt.Sprintf("db/%d-view.sql", i), "-- +migrate Up\n"+replace(i-1, i)+"-- +migrate Down\n"+replace(i, i-1))
	}
	return p
}
