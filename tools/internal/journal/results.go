package journal

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/ncruces/go-sqlite3"
)

// A Test names a test as test2json does: by import path and full name, such as "TestA/sub".
// An empty Name stands for the whole package.
type Test struct{ Package, Name string }

func (t Test) compare(other Test) int {
	return cmp.Or(cmp.Compare(t.Package, other.Package), cmp.Compare(t.Name, other.Name))
}

// parent returns the test above a subtest, or the package above a top-level test.
func (t Test) parent() Test {
	return Test{t.Package, t.Name[:max(0, strings.LastIndexByte(t.Name, '/'))]}
}

// parents returns the tests and packages that have one of the set's tests below them.
func parents[V any](set map[Test]V) map[Test]bool {
	above := map[Test]bool{}
	for t := range set {
		for t.Name != "" && !above[t.parent()] {
			t = t.parent()
			above[t] = true
		}
	}
	return above
}

// Failures returns, in order, what to run again after a run:
//
//   - each test that failed, but not one that has a failed subtest;
//   - a whole package (a Test with no Name, and none of its tests) if it did
//     not build, failed outside its tests, panicked, or left a test without a
//     result, as a time-out or an interruption does.
//
// A run that passed has none. Passing them all proves little unless the run's
// status is Failed: a Running or Incomplete run may not have reached some
// packages, which the journal then knows nothing of. And a Failed run has none
// if the go command refused to start. In those cases, run everything.
func (j *Journal) Failures(run Run) ([]Test, error) {
	if run.Status == Passed {
		return nil, nil
	}
	failed, whole := map[Test]bool{}, map[string]bool{}
	err := eachResult(j.conn, run.ID, func(r result) {
		switch r.outcome {
		case outcomeFail:
			failed[Test{r.pkg, r.test}] = true
		case outcomeOpen, outcomeCut:
			whole[r.pkg] = true
		}
	})
	if err == nil && len(failed) > 0 {
		// A test that panics is reported as failed, and those after it never begin.
		err = query(j.conn, `SELECT DISTINCT package
			FROM runs CROSS JOIN events e ON e.id BETWEEN first_event AND last_event AND e.run = runs.id
			CROSS JOIN results r ON r.id = e.result
			WHERE runs.id = ? AND outcome = 'fail' AND instr(line, '"Output":"panic: ')`, args{run.ID}, func(row *sqlite3.Stmt) error {
			whole[row.ColumnText(0)] = true
			return nil
		})
	}
	if err != nil {
		return nil, inFile(j.path, err)
	}
	above := parents(failed)
	maps.DeleteFunc(failed, func(t Test, _ bool) bool { return above[t] || whole[t.Package] })
	for pkg := range whole {
		failed[Test{Package: pkg}] = true
	}
	return slices.SortedFunc(maps.Keys(failed), Test.compare), nil
}

// eachResult visits a run's results in the order in which they began.
func eachResult(conn *sqlite3.Conn, run int64, visit func(result)) error {
	var pkg string
	return query(conn, `SELECT r.id, package, test, outcome, elapsed
		FROM runs CROSS JOIN results r ON r.id BETWEEN first_event AND last_event AND r.run = runs.id
		WHERE runs.id = ? AND state != 'pruned' ORDER BY r.id`, args{run}, func(row *sqlite3.Stmt) error {
		if name := row.ColumnRawText(1); string(name) != pkg {
			pkg = string(name)
		}
		visit(result{
			id: row.ColumnInt64(0), pkg: pkg, test: row.ColumnText(2),
			outcome: outcome(row.ColumnText(3)), elapsed: row.ColumnFloat(4),
		})
		return nil
	})
}
