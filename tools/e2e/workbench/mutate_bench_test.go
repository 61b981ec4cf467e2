package workbench

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// BenchmarkMutate compares 500 mutants of queries with 5 cases each to 2,500 ordinary cases. Both are whole
// commands, with a warm build cache. In the weak suite every mutant survives, and so runs all its cases.
func BenchmarkMutate(b *testing.B) {
	databases := map[string]string{"sqlite": ":memory:"}
	if os.Getenv("SQLTEST_POSTGRES_URL") != "" {
		databases["postgres"] = ":postgres:"
	}
	for name, database := range databases {
		for _, suite := range []string{"weak", "strong"} {
			b.Run(name+"/"+suite, func(b *testing.B) {
				mutated, ordinary := benchModule(b, database, 50, suite), benchModule(b, database, 500, suite)
				var mutating, running time.Duration
				var mutants []mutant
				for b.Loop() {
					start := time.Now()
					mutants = mutate(b, mutated)
					mutating += time.Since(start)
					start = time.Now()
					ordinary.Go("test", "-count=1", "-vet=off", ".")
					running += time.Since(start)
				}
				require.Len(b, mutants, 500)
				survivors := slices.DeleteFunc(mutants, func(m mutant) bool { return m.Status != "survived" })
				b.ReportMetric(float64(len(survivors)), "survivors")
				b.ReportMetric(mutating.Seconds()/float64(b.N), "s/mutants")
				b.ReportMetric(running.Seconds()/float64(b.N), "s/cases")
				b.ReportMetric(mutating.Seconds()/running.Seconds(), "ratio")
			})
		}
	}
}

// benchModule returns a built module whose queries have 10 mutants and 5 cases each.
// Each case has a seed of its own, which in the weak suite goes to a table that no query reads.
func benchModule(b *testing.B, database string, queries int, suite string) *testenv.Module {
	b.Helper()
	m := testenv.NewModule(b)
	m.Write("db/1_init.sql", "CREATE TABLE item (id INT PRIMARY KEY, tenant INT, price INT); CREATE TABLE other (n INT);")
	for file := range queries / 10 {
		text := "@database " + database + "\n@migrations db\n"
		for q := range 10 {
			text += fmt.Sprintf("query Q%d `SELECT DISTINCT price + %[1]d AS n FROM item WHERE tenant = $tenant AND price < $most ORDER BY n`\nQ%[1]d {\n", q)
			for c := range 5 {
				setup, rows := fmt.Sprintf("INSERT INTO other VALUES (%d)", c), ""
				if suite == "strong" {
					setup, rows = fmt.Sprintf("INSERT INTO item VALUES (1, 1, %d), (2, 2, 1)", c), "{n: "+strconv.Itoa(c+q)+"}"
				}
				text += fmt.Sprintf("test \"c%d\" { setup `%s` $tenant: 1 $most: 9 expect rows [%s] }\n", c, setup, rows)
			}
			text += "}\n"
		}
		m.Write(fmt.Sprintf("f%d.scaf", file), text)
	}
	m.Generate()
	m.Go("test", "-vet=off", "-run=F0$", ".")
	return m
}

// BenchmarkMutateGoTests compares 500 mutants of inline statements with 5 Go tests each, on PostgreSQL, to 2,500 runs of
// those tests. Every mutant survives, and so runs all its tests. mutate's time includes linking, and the tests' does not.
func BenchmarkMutateGoTests(b *testing.B) {
	m := testenv.NewModule(b)
	m.Write("db/1_init.sql", "CREATE TABLE item (id INT PRIMARY KEY, tenant INT, price INT); CREATE TABLE other (n INT);")
	store := "package app\nimport \"database/sql\"\n"
	tests := `package app
import ("database/sql"; "testing"; "` + testenv.Path + `/sqltest"; _ "` + testenv.Path + `/sqltest/postgres")
func check(t *testing.T, query func(*sql.DB) *sql.Row) {
	t.Parallel()
	db := sqltest.DB(t, sqltest.Config{Engine: "postgres", Migrations: "db"})
	if _, err := db.Exec("INSERT INTO other VALUES ($1)", 1); err != nil { t.Fatal(err) }
	if err := query(db).Scan(new(int)); err != sql.ErrNoRows { t.Fatal(err) }
}
`
	for q := range 50 {
		store += fmt.Sprintf("func Q%d(db *sql.DB) *sql.Row {\nreturn db.QueryRow(`SELECT DISTINCT price + 1 AS n%[1]d "+
			"FROM item WHERE tenant = $1 AND price < $2 ORDER BY 1`, 1, 9)\n}\n", q)
		for c := range 5 {
			tests += fmt.Sprintf("func TestQ%d_%d(t *testing.T) { check(t, Q%[1]d) }\n", q, c)
		}
	}
	m.Write("store.go", store)
	m.Write("store_test.go", tests)
	m.Go("test", "-vet=off", "-run=^$", ".")
	// -count would give up the databases after each pass.
	m.Write("many/many_test.go", "package many\nimport (\"testing\"; \"example.com/app/many/copied\")\n"+
		"func TestMany(t *testing.T) { for range 2500 { t.Run(\"\", copied.TestQ0_0) } }\n")
	m.Write("many/copied/store.go", strings.Replace(store, "package app", "package copied", 1))
	m.Write("many/copied/tests.go", strings.Replace(tests, "package app", "package copied", 1))
	m.Go("test", "-c", "-vet=off", "-o", "many.test", "./many")
	require.NoError(b, os.RemoveAll(filepath.Join(m.Dir, "many")))

	var mutating, running time.Duration
	for b.Loop() {
		start := time.Now()
		survivors := slices.DeleteFunc(mutate(b, m), func(m mutant) bool { return m.Status != "survived" })
		mutating += time.Since(start)
		require.Len(b, survivors, 500)
		start = time.Now()
		out, status := m.Run(filepath.Join(m.Dir, "many.test"))
		running += time.Since(start)
		require.Zero(b, status, out)
	}
	b.ReportMetric(mutating.Seconds()/float64(b.N), "s/mutants")
	b.ReportMetric(running.Seconds()/float64(b.N), "s/tests")
	b.ReportMetric(mutating.Seconds()/running.Seconds(), "ratio")
}

// BenchmarkManyMutants compares the CPU time of 45,000 mutants on SQLite to that of 4,500. The queries of each are in one file, with a case each.
func BenchmarkManyMutants(b *testing.B) {
	cpu := func(queries int) float64 {
		m := testenv.NewModule(b)
		var text strings.Builder
		text.WriteString("setup `CREATE TABLE item (id INT PRIMARY KEY, tenant INT, price INT)`\n")
		for q := range queries {
			fmt.Fprintf(&text, "query Q%d `SELECT DISTINCT price + %[1]d AS n FROM item WHERE tenant = 1 AND price < 9 ORDER BY n`\n", q)
			fmt.Fprintf(&text, "Q%d { test \"t\" { expect rows [] } }\n", q)
		}
		m.Write("many.scaf", text.String())
		m.Generate()
		m.Go("test", "-vet=off", "-run=^$", ".")
		cmd := m.Command("sqltest", "mutate")
		out, err := cmd.Output()
		require.NoError(b, err)
		require.Contains(b, string(out), fmt.Sprintf("(0 of %d noticed", 10*queries))
		return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	}
	for b.Loop() {
		few, many := cpu(450), cpu(4500)
		b.ReportMetric(many, "cpu-s/45000")
		b.ReportMetric(many/few, "ratio")
	}
}
