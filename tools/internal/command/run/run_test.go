package run

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

func parse(t *testing.T, args ...string) *runner {
	t.Helper()
	r, cmd := &runner{options: &options{}}, &cobra.Command{}
	r.define(cmd)
	require.NoError(t, cmd.ParseFlags(args))
	r.paths, r.goFlags = cli.SplitAtDash(cmd, cmd.Flags().Args())
	require.NoError(t, r.readGoFlags())
	require.NoError(t, r.settle())
	return r
}

func TestFlagsTranslate(t *testing.T) {
	for flags, want := range map[string]string{
		"-j 3 --fail-fast":                                 "-parallel=3 -failfast p |",
		"--parallel 3 -- -failfast -race":                  "-parallel=3 -failfast p -race |",
		"--tags a -- -tags b,c -count 2 -args -tags":       "-tags=a,b,c p -count 2 -args -tags |",
		"--timeout 90":                                     "p | SQLTEST_TIMEOUT=1m30s",
		"--timeout 1.5":                                    "p | SQLTEST_TIMEOUT=1.5s",
		"--timeout 250ms --mvcc":                           "p | SQLTEST_TIMEOUT=250ms SQLTEST_TURSO_MVCC=1",
		"--update --snapshot-mode no":                      "p | SQLTEST_UPDATE=1 SQLTEST_SNAPSHOTS=no",
		"--cross-check-integrity --snapshot-mode=always  ": "p | SQLTEST_INTEGRITY=1 SQLTEST_SNAPSHOTS=always",
	} {
		r := parse(t, strings.Fields(flags)...)
		batches, err := suite.Batches([]*suite.Suite{{Package: &discover.Package{Module: "m", ImportPath: "p"}, All: true}})
		require.NoError(t, err)
		cmd, err := r.goTest().Command(t.Context(), batches[0], "")
		require.NoError(t, err)
		words := slices.Concat(cmd.Args, []string{"|"}, r.settings(true))
		assert.Equal(t, "-count=1 "+want, strings.Join(words, " "), flags)
	}
}

func TestEngines(t *testing.T) {
	for flags, want := range map[string][2]string{
		"":                       {"", "mysql"},
		"--backend rust":         {"turso", "turso"},
		"-d cypher":              {"neo4j", "neo4j"},
		"--dialect sqlite":       {"sqlite", "sqlite"},
		"--database own":         {"own", "own"},
		"--mvcc":                 {"turso", "mysql"},
		"--mvcc --binary go":     {"cli", "mysql"},
		"--binary go -d sqlite3": {"sqlite", "sqlite"},
	} {
		r := parse(t, strings.Fields(flags)...)
		assert.Equal(t, want, [2]string{r.engine(&discover.Source{}), r.engine(&discover.Source{Engine: "mysql"})}, flags)
	}
}

func TestRerunInheritsWhatItRunsAgainst(t *testing.T) {
	last := parse(t, "my dir", "--dialect", "rust", "--mvcc", "--tags", "a b", "--timeout", "5", "--update", "--journal", `"--backend=x`, "--",
		"-race", "-count", "2", "-run", "X", "-shuffle=on", "-args", "-own")
	paths, flags, goFlags := recorded(last.commandLine())
	assert.Equal(t, []string{"my dir"}, paths)

	r := parse(t, "--timeout", "9", "--", "-count=5")
	_, err := r.inherit(flags, goFlags)
	require.NoError(t, err)
	assert.Equal(t, `run --timeout=9 --backend=turso --mvcc "--tags=a b" -- -race -shuffle=on -count=5 -args -own`, r.commandLine())
}

func prepared(t *testing.T) *suite.Suite {
	t.Helper()
	t.Chdir(t.TempDir())
	const scaf = "query Q `SELECT 1 AS n`\nQ {\n group \"known author\" {\n test \"a (b)\" { n: 1 }\n test \"x/y\" { n: 1 }\n }\n test \"top\" { n: 1 }\n}\n"
	for name, text := range map[string]string{
		"b.scaf": scaf,
		"o.scaf": "@isolation shared\n" + strings.NewReplacer("known author", "g", "a (b)", "first", "x/y", "second", "top", "last").Replace(scaf),
		"s.sqltest": "@database :memory:\ntest sel-a { SELECT 1 } expect { 1 }\ntest sel-ab { SELECT 1 } expect { 1 }\n" +
			"@var v { 1 | 2 }\nmatrix m { SELECT $v }\n",
	} {
		require.NoError(t, os.WriteFile(name, []byte(text), 0o644))
	}
	found, err := discover.Find(nil)
	require.NoError(t, err)
	s, err := parse(t).goTest().Prepare(found.Packages[0])
	require.NoError(t, err)
	return s
}

func TestFilter(t *testing.T) {
	all := prepared(t)
	for _, c := range []struct {
		glob, pattern string
		want          string
		cases         int
	}{
		{glob: "sel-a", want: "TestSQL_S/memory/sel-a", cases: 1},
		{glob: "sel-?b", want: "TestSQL_S/memory/sel-ab", cases: 1},
		{glob: "m[2]", want: "TestSQL_S/memory/m[2]", cases: 1},
		{glob: "m", want: "TestSQL_S/memory/m[1] TestSQL_S/memory/m[2]", cases: 2},
		{glob: "*", want: "TestScaf_B TestScaf_O TestSQL_S", cases: 10},
		{glob: "sel"},
		{pattern: "Q/known author", want: "TestScaf_B/Q/known_author", cases: 2},
		{pattern: "author/a (b)", want: "TestScaf_B/Q/known_author/a_(b)", cases: 1},
		{pattern: "a (", want: "TestScaf_B/Q/known_author/a_(b)", cases: 1},
		{pattern: "x/y", want: "TestScaf_B/Q/known_author/x_y", cases: 1},
		{pattern: "^(top|sel-a)$", want: "TestScaf_B/Q/top TestSQL_S/memory/sel-a", cases: 2},
		{pattern: "TestSQL_S/memory/m[1]", want: "TestSQL_S/memory/m[1]", cases: 1},
		{pattern: "SQL"},
		{glob: "*b", pattern: "memory", want: "TestSQL_S/memory/sel-ab", cases: 1},
	} {
		s := *all
		var globs, patterns []string
		if c.glob != "" {
			globs = append(globs, c.glob)
		}
		if c.pattern != "" {
			patterns = append(patterns, c.pattern)
		}
		newFilter(globs, nil, patterns).apply(&s)
		assert.Equal(t, c.want, strings.Join(s.Names, " "), "%+v", c)
		assert.Equal(t, c.cases, s.Count(), "%+v", c)
	}
}

func TestAgain(t *testing.T) {
	all := prepared(t)

	s := *all
	s.Again([]string{"TestScaf_B/Q/top", "TestScaf_O/Q/last", "TestSQL_S/memory/renamed", "TestByHand/x"})
	assert.Equal(t, []string{"TestScaf_B/Q/top", "TestScaf_O", "TestSQL_S", "TestByHand/x"}, s.Names)

	s = *all
	newFilter([]string{"top", "last"}, nil, nil).apply(&s)
	s.Again([]string{"TestScaf_B/Q"})
	assert.Equal(t, []string{"TestScaf_B/Q/top"}, s.Names, "a retry stays within the filter")
}

func TestLines(t *testing.T) {
	prepared(t)
	const text = `@database :memory:
@database :temp:
setup s { SELECT 1 }
test a {
  SELECT 1

} expect { 1 }

# about b
@setup s
test b { SELECT 1 } expect { 1 }
`
	require.NoError(t, os.WriteFile("l.sqltest", []byte(text), 0o644))
	const a, b = "TestSQL_L/memory/a TestSQL_L/temp/a", "TestSQL_L/memory/b TestSQL_L/temp/b"
	for args, want := range map[string]string{
		"l.sqltest:4":           a,
		"l.sqltest:6":           a,
		"l.sqltest:7:3:":        a,
		"l.sqltest:9":           b,
		"l:10":                  b,
		"l.sqltest:2":           "TestSQL_L/temp",
		"l.sqltest:4 l.sqltest": "TestSQL_L",
		"b.scaf:3 b.scaf:7 s":   "TestScaf_B/Q/known_author TestScaf_B/Q/top TestSQL_S",
		"b.scaf:3 -f x*":        "TestScaf_B/Q/known_author/x_y",
		"l.sqltest:12":          "nothing to run: no case or group is at l.sqltest:12",
		"b.scaf:1":              "nothing to run: no case or group is at b.scaf:1",
	} {
		assert.Equal(t, want, chosen(t, args), args)
	}
}

// chosen returns the tests that a command line picks, or its error.
func chosen(t *testing.T, args string) string {
	t.Helper()
	r := parse(t, strings.Fields(args)...)
	found, err := r.find()
	require.NoError(t, err)
	suites, err := r.choose(t.Context(), found.Packages)
	if err != nil {
		return err.Error()
	}
	return strings.Join(suites[0].Names, " ")
}

func TestSnapshotFilterLeavesOtherCasesAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	const text = "@database :memory:\ntest a { SELECT 1 } expect { 1 }\ntest b { SELECT 1 } expect { 1 }\nsnapshot p { SELECT 1 }\nsnapshot q { SELECT 2 }\n"
	require.NoError(t, os.WriteFile("s.sqltest", []byte(text), 0o644))
	assert.Equal(t, "TestSQL_S/memory/a TestSQL_S/memory/b", chosen(t, "--snapshot-filter __never__"))
	assert.Equal(t, "TestSQL_S/memory/a TestSQL_S/memory/q", chosen(t, "--snapshot-filter q* -f a"))
	assert.Equal(t, "TestSQL_S/memory/p", chosen(t, "-f p"))
}
