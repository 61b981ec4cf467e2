//go:build integration

package server_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// A vocabulary is what random suites are made of. In its SQL, {t} stands for one of the
// tables, {p} for the table before it, and {n} for a small number.
type vocabulary struct {
	// common is in every schema. Each table is made by one of tables, and gets some of features.
	common           string
	tables, features []string
	seed             string
	// setups are shared by several cases.
	setups []string
	// acts are what cases do. Each is in some case of every suite.
	acts []string
	// visits are acts on a second connection, and ending are acts that come last, in this order.
	visits, ending []string
	// look shows all of a table that a case could see, and lookAround the rest. They write too, since
	// some differences show only in where the next row goes, or in the key that it gets.
	look, lookAround string
}

const tableCount = 3

type generator struct {
	*rand.Rand
	vocabulary
}

func (g generator) pick(choices []string) string { return choices[g.IntN(len(choices))] }

func (g generator) fill(sql string, table int) string {
	return strings.NewReplacer(
		"{t}", fmt.Sprint("t", table), "{p}", fmt.Sprint("t", max(table-1, 0)), "{n}", strconv.Itoa(1+g.IntN(4)),
	).Replace(sql) + ";\n"
}

func (g generator) schema() string {
	sql := g.common + ";\n"
	for table := range tableCount {
		sql += g.fill(g.pick(g.tables), table)
		for i, feature := range g.features {
			// Every feature is on one table at least.
			if i%tableCount == table || g.IntN(4) == 0 {
				sql += g.fill(feature, table)
			}
		}
		// The last stays empty, as most do in a real schema.
		if table < tableCount-1 {
			sql += g.fill(g.seed, table)
		}
	}
	return sql
}

func (g generator) observer() string {
	sql := g.lookAround + ";\n"
	for table := range tableCount {
		sql += g.fill(g.look, table)
	}
	return sql
}

// source returns a suite in which an observer follows each case that acts, and the text of each case.
func (g generator) source(engine string) (text string, cases []string) {
	text = "@database :" + engine + ":\n@migrations m\n@null \"NULL\"\n"
	var chains []string
	for i, setup := range g.setups {
		text += fmt.Sprintf("setup s%d { %s }\n", i, g.fill(setup, g.IntN(tableCount)))
		chains = append(chains, fmt.Sprintf("@setup s%d\n", i))
	}
	const failing = "expect { never }"
	observer := "test NAME { " + g.observer() + "} " + failing
	add := func(chain, acting string) { cases = append(cases, chain+acting, chain+observer) }
	// Each act comes once with no setup, and then some come again after one.
	for _, i := range g.Perm(len(g.acts) * 5 / 4) {
		act, chain, table := g.pick(g.acts), g.pick(chains), g.IntN(tableCount)
		if i < len(g.acts) {
			act, chain = g.acts[i], ""
		}
		sql := g.fill(act, table) + g.fill("SELECT * FROM {t}", table)
		add(chain, "test NAME { "+sql+"} "+failing)
	}
	for _, visit := range g.visits {
		sql := g.fill(visit, g.IntN(tableCount))
		add("", "load NAME { clients 1 times 1 { "+sql+"}\nfinally { SELECT 1 } "+failing+" }")
	}
	for _, act := range g.ending {
		add("", "test NAME { "+act+"} "+failing)
	}
	for i, c := range cases {
		text += strings.Replace(c, "NAME", fmt.Sprint("c", i), 1) + "\n"
	}
	return text, cases
}

// TestRestoresAreInvisible runs SQLTEST_SEED, or else a fixed seed.
func TestRestoresAreInvisible(t *testing.T) {
	seed, _ := strconv.ParseUint(os.Getenv("SQLTEST_SEED"), 10, 64)
	vocabularies := map[string][]vocabulary{"postgres": {postgresWords}, "mysql": {mysqlWords, plainMySQLWords}}
	for name, all := range vocabularies {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			use(t, name)
			for _, words := range all {
				compareWithFresh(t, name, generator{rand.New(rand.NewPCG(seed, 11)), words})
			}
		})
	}
}

func compareWithFresh(t *testing.T, engine string, g generator) {
	dir, schema := t.TempDir(), g.schema()
	text, cases := g.source(engine)
	require.NoError(t, os.Mkdir(filepath.Join(dir, "m"), 0o755))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "m", "1.sql"), []byte(schema), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.sqltest"), []byte(text), 0o644))
	file, err := plan.Load(dir, "a.sqltest", plan.Options{})
	require.NoError(t, err)
	settings, err := executor.ReadSettings()
	require.NoError(t, err)
	quick := executor.Open(dir, file, settings)
	settings.Fresh = true
	fresh := executor.Open(dir, file, settings)

	want, paths := map[string][]string{}, map[string]int{}
	i := 0
	// One at a time, so that each gets the database of the case before it.
	for n := range file.Root.Cases() {
		if want[cases[i]] == nil {
			want[cases[i]], _ = resultOf(t, fresh, n)
		}
		got, path := resultOf(t, quick, n)
		paths[path.String()]++
		// A restore that fails gives the right results too, but at the price of a clone.
		assert.NotContains(t, path.Reason, "the restore failed", cases[i])
		require.Equal(t, want[cases[i]], got, "%s\n%s\nafter\n%s\non\n%s", path, cases[i], cases[max(i-1, 0)], schema)
		if observer := i%2 == 1; observer {
			require.Greater(t, len(got), 2*tableCount, "the observer must get to its end: %q", got)
		}
		i++
	}
	assert.Empty(t, quick.Leave(file.Root).Faults)
	assert.Empty(t, fresh.Leave(file.Root).Faults)
	t.Log(paths)
	if canRestore(t, engine) {
		assert.Greater(t, paths["restored"]+paths["reused"], len(cases)/2, "most cases must take the path that is under test")
	}
}

var databaseName = regexp.MustCompile(`sqltest_\w+`)

// resultOf returns a case's rows or its error, which are what makes it fail.
func resultOf(t *testing.T, f *executor.File, n *model.Node) ([]string, engine.Path) {
	out := f.Run(t.Context(), n)
	require.Len(t, out.Faults, 1)
	require.Equal(t, executor.Expectation, out.Faults[0].Kind, out.Faults[0].String())
	return strings.Split(databaseName.ReplaceAllString(strings.Join(out.Faults[0].Actual, "\n"), ""), "\n"), out.Path
}
