package cover

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

func TestPercentRoundsDown(t *testing.T) {
	for want, c := range map[string][2]int{"0.0%": {0, 3}, "66.6%": {2, 3}, "99.9%": {9999, 10000}, "100.0%": {3, 3}} {
		assert.Equal(t, want, percent(c[0], c[1]))
	}
}

func TestScore(t *testing.T) {
	killed, late, invalid := &mutant{status: trial.Killed}, &mutant{status: trial.TimedOut}, &mutant{status: trial.Invalid}
	survived, accepted := &mutant{status: trial.Survived}, &mutant{status: trial.Survived, Mutant: plan.Mutant{Accepted: "no case can tell"}}
	for name, c := range map[string]struct {
		mutants []*mutant
		percent string
		below50 bool
	}{
		"a timeout is noticed":    {[]*mutant{late, survived}, "50.0%", false},
		"mostly survivors":        {[]*mutant{killed, survived, survived}, "33.3%", true},
		"some count for nothing":  {[]*mutant{killed, invalid, accepted}, "100.0%", false},
		"nothing could be judged": {[]*mutant{invalid}, "-", true},
		"all are accepted":        {[]*mutant{accepted}, "-", false},
	} {
		s := scoreOf(&subject{mutants: c.mutants})
		assert.Equal(t, c.percent, s.percent(), name)
		assert.Equal(t, c.below50, s.below(50), name)
	}
}

func TestTheAnswersOfTwoSources(t *testing.T) {
	for _, c := range [][3]trial.Status{
		{trial.Survived, trial.Killed, trial.Killed},
		{trial.TimedOut, trial.Killed, trial.TimedOut},
		{trial.Killed, trial.Survived, trial.Killed},
		{trial.Invalid, trial.Survived, trial.Survived},
		{trial.Survived, trial.Invalid, trial.Survived},
		{trial.Invalid, trial.Invalid, trial.Invalid},
	} {
		m := &mutant{waiting: 2}
		run := &trials{mutants: []*mutant{m}, progress: newProgress(io.Discard)}
		for _, status := range c[:2] {
			require.True(t, run.record(`{"ID": 0, "Status": "`+string(status)+`"}`))
		}
		assert.Equal(t, c[2], m.status, c)
		assert.Equal(t, 1, run.progress.done, c)
		assert.False(t, run.record(`{"ID": 1, "Status": "killed"}`), "no such mutant")
	}
}

// surveyed returns the coverage of a folder with the queries A and B, in which two tests ran A.
func surveyed(t *testing.T) *coverage {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("q.scaf", []byte("query A `SELECT 1 AS n`\nquery B `SELECT $id`\nA { test \"t\" { n: 1 } }\n"), 0o644))
	c, err := load(nil, io.Discard)
	require.NoError(t, err)
	require.Len(t, c.queries, 2)
	c.queries[0].tests = map[testKey]*test{{name: "one"}: {}, {name: "two"}: {}}
	return c
}

func TestUncountedStatementsRuleOutAFullScore(t *testing.T) {
	c := surveyed(t)
	c.queries = c.queries[:1]
	assert.Equal(t, "100.0% of queries (1 of 1)", c.verdict())
	c.unnamed = make([]*query, 125)
	assert.Equal(t, "all named queries (1 of 1); 125 statements without a name were seen and not counted", c.verdict())
	c.queries = nil
	assert.Equal(t, "no named query; 125 statements without a name were seen and not counted", c.verdict())
}

func TestProfile(t *testing.T) {
	c := surveyed(t)
	for old, want := range map[string]string{
		"mode: set\n": `^mode: set\n\./q.scaf:1\.\S+ 1 1\n\./q.scaf:2\.\S+ 1 0\n$`,
		"mode: count\nm/a.go:1.1,2.2 1 5\nmode: count\nm/q.scaf:1.1,1.9 1 7\n": `^mode: count\nm/a.go:1.1,2.2 1 5\n\./q.scaf:1\.\S+ 1 2\n\./q.scaf:2\.\S+ 1 0\n$`,
	} {
		require.NoError(t, os.WriteFile("old.out", []byte(old), 0o644))
		got, err := profile(c, "old.out")
		require.NoError(t, err)
		assert.Regexp(t, want, string(got))
	}
	_, err := profile(c, "q.scaf")
	assert.ErrorContains(t, err, "q.scaf:1: not a profile")
}

func TestFindingTheQueryOfAnAttribute(t *testing.T) {
	c := surveyed(t)
	require.Len(t, c.packages, 1)
	for pkg := range c.packages {
		assert.Same(t, c.queries[1], c.find(pkg, "B q.scaf:2"))
		assert.Nil(t, c.find(pkg, "B other.scaf:2"))
		assert.Empty(t, c.stale, "a file that was not asked about")
		assert.Nil(t, c.find(pkg, "B q.scaf:3"))
		assert.Equal(t, "B at q.scaf:3", c.stale)
	}
}

func TestAStatementIsAsTheGoCodeHasIt(t *testing.T) {
	const open, fixed = "SELECT a FROM t WHERE b IN (?) LIMIT ?", "SELECT a FROM t WHERE b IN (1) LIMIT 7"
	target, link := t.TempDir(), filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(target, link); err != nil {
		t.Skip(err)
	}
	t.Chdir(link)
	require.NoError(t, os.WriteFile("a.go", []byte("package a\nconst a = `"+open+"`; const b = `"+fixed+"`\n"), 0o644))
	for sql, spelt := range map[string]string{
		"SELECT a FROM t WHERE b IN (?, ?) LIMIT ?": open,
		"SELECT a FROM t WHERE b IN (1, 2) LIMIT 5": open,
		fixed: fixed,
	} {
		c, err := load(nil, io.Discard)
		require.NoError(t, err)
		shape, _ := trial.ShapeOf("mysql", sql)
		pkg := &goPackage{Package: &discover.Package{Dir: link, Module: link}}
		c.addSent([]*sent{{Sent: trial.Sent{Test: "TestA", Engine: "mysql", SQL: sql}, pkg: pkg, shape: shape}})
		require.Len(t, c.unnamed, 1)
		assert.Equal(t, spelt, c.unnamed[0].SQL, "the mutants are made from it")
		assert.Equal(t, "a.go:2", c.unnamed[0].position(c.unnamed[0].line))
	}
}
