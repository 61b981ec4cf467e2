package mockreply

import (
	"errors"
	"regexp"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// RowsAffected returns the number of rows that the test shows its query to change.
func (a *Answer) RowsAffected() (int64, error) {
	for _, check := range a.node.Case.Steps[0].Checks {
		if c, ok := check.(model.Affected); ok {
			return c.Rows, nil
		}
	}
	if n, ok := a.asserted("changes", "row_count"); ok {
		return n, nil
	}
	tokens := a.tokens()
	if a.rows != nil && !a.partial && outputs(tokens) != nil && tokens.Verb().Word != "select" {
		return int64(len(a.rows)), nil
	}
	return 0, a.refuse(errors.New(`it does not state how many rows change; add "expect affected N"`))
}

// LastInsertID returns the key that the test shows its query to make.
func (a *Answer) LastInsertID() (int64, error) {
	if n, ok := a.asserted("last_insert_rowid", "last_insert_id"); ok {
		return n, nil
	}
	return 0, a.refuse(errors.New("it does not state the new row's key; " +
		"make its first assert `SELECT last_insert_rowid() AS n` { n == 1 } (LAST_INSERT_ID() on MySQL)"))
}

var equality = regexp.MustCompile(`^(\w+)\s*==\s*(\d+)$`)

// asserted finds "SELECT FUNCTION() AS name" with "name == N" in the first query
// after the test's own. After a later one, the function might speak of another statement.
func (a *Answer) asserted(functions ...string) (int64, bool) {
	if len(a.node.Case.Steps) < 2 {
		return 0, false
	}
	step := a.node.Case.Steps[1]
	for _, o := range outputs(tokenize(a.dialect, step.SQL)) {
		if len(o) != 5 || !slices.ContainsFunc(functions, o[0].Is) || !o[3].Is("as") {
			continue
		}
		for _, check := range step.Checks {
			assert, _ := check.(model.Assert)
			if m := equality.FindStringSubmatch(assert.Expr); m != nil && m[1] == sqltext.Unquote(a.dialect, o[4]) {
				n, err := strconv.ParseInt(m[2], 10, 64)
				return n, err == nil
			}
		}
	}
	return 0, false
}
