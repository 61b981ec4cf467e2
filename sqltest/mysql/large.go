package mysql

import (
	"slices"
	"strconv"
	"sync"
)

// largeFrom is the number of rows from which it pays to find a table's changes without reading it.
const largeFrom = 1000

func (t *trackedTable) isLarge() bool { return t.clean.rows >= largeFrom }

// findLastKey returns the highest key of a large table whose keys are whole numbers, or "".
func (t *trackedTable) findLastKey() string {
	if !t.isLarge() || t.scan.key == nil || !slices.Contains(numberTypes, t.scan.key.dataType) {
		return ""
	}
	var keys []int64
	for text := range t.clean.groups {
		key, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return ""
		}
		keys = append(keys, key)
	}
	return strconv.FormatInt(slices.Max(keys), 10)
}

// pastLastKey is the clause that selects the rows after those of a new copy.
func (t *trackedTable) pastLastKey() string {
	return " WHERE " + quote(t.scan.key.name) + " > " + t.lastKey
}

// onlyInserted reports whether no row that was there can have been changed or removed. An
// INSERT that updates on a duplicate key counts among the changed rows, and only such a row starts a cascade.
func (a activity) onlyInserted() bool {
	return a.rows.changed == 0 && a.ran.first("replace", "replace_select", "update", "update_multi", "delete", "delete_multi", "truncate") == ""
}

// removeAppended is for tables that were only inserted into. It adds what removes the rows past their
// last keys, and returns the tables that have other new rows. inserted is how many the server has counted,
// less those that were found elsewhere: if they are all past the last keys, the tables need not be counted.
func (r *repair) removeAppended(c *conn, tables []*trackedTable, inserted int) (rest []*trackedTable, err error) {
	// The server might rather read all of a smaller index.
	appended, err := countRows(c, tables, func(t *trackedTable) string { return " FORCE INDEX (PRIMARY)" + t.pastLastKey() })
	if err != nil {
		return nil, err
	}
	for _, n := range appended {
		inserted -= n
	}
	var all []int
	if inserted != 0 {
		if all, err = countRows(c, tables, func(*trackedTable) string { return "" }); err != nil {
			return nil, err
		}
	}
	for i, t := range tables {
		switch {
		case all != nil && all[i] != t.clean.rows+appended[i]:
			rest = append(rest, t)
		case appended[i] > 0:
			r.remove(t, t.pastLastKey(), appended[i])
		}
	}
	return rest, nil
}

func countRows(c *conn, tables []*trackedTable, where func(*trackedTable) string) ([]int, error) {
	var queries []string
	for _, t := range tables {
		queries = append(queries, "SELECT count(*) FROM "+quote(t.name)+where(t))
	}
	rows, err := queryAll(c, queries...)
	counts := make([]int, len(rows))
	for i, row := range rows {
		counts[i], _ = strconv.Atoi(row[0])
	}
	return counts, err
}

// hasRows is for a table that nothing but TRUNCATE can have changed.
func hasRows(c *conn, t *trackedTable) (bool, error) {
	rows, err := c.Query("SELECT 1 FROM " + quote(t.name) + " LIMIT 1")
	return len(rows) > 0, err
}

// slowTables are the tables, of all copies of a template, that a restore was stopped at for taking too long.
type slowTables struct{ names sync.Map }

// blame marks the largest of tables, if it is large.
func (s *slowTables) blame(tables []*trackedTable) {
	if len(tables) == 0 {
		return
	}
	if t := slices.MaxFunc(tables, func(a, b *trackedTable) int { return a.clean.rows - b.clean.rows }); t.isLarge() {
		s.names.Store(t.name, nil)
	}
}

func (s *slowTables) has(t *trackedTable) bool {
	_, ok := s.names.Load(t.name)
	return ok
}
