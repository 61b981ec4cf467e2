package indexuse

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// mysql reads rows while it plans, and shows no plan if a unique key finds none. Its possible_keys also lists an index
// that a conversion of types rules out. So this reads the optimizer's trace, which has each way that it has weighed.
type mysql struct{ *question }

func (m mysql) narrows(wanted []index) (ok bool, plan []string, err error) {
	if _, err := m.query("SET @sqltest_trace = @@optimizer_trace, optimizer_trace = 'enabled=on'"); err != nil {
		return false, nil, err
	}
	defer func() {
		_, undoErr := m.query("SET optimizer_trace = @sqltest_trace")
		err = cmp.Or(err, undoErr)
	}()
	ok, plan, err = m.try(m.statement.SQL, wanted)
	if ok || err != nil || len(wanted) == 0 {
		return ok, plan, err
	}
	ok, _, err = m.try(m.withoutShortcuts(wanted), wanted)
	return ok, plan, unlessRejected(err)
}

// withoutShortcuts returns the statement so that the optimizer cannot answer it before it has looked at the wanted index.
func (m mysql) withoutShortcuts(wanted []index) string {
	sql := m.statement.SQL
	c := sqltext.Read(engine.MySQL, sql)
	for i := range c.Len() {
		if token := c.At(i); token.IsAny("min", "max") && c.Is(i+1, "(") {
			// The word is as long as those, so the offsets hold.
			sql = sql[:token.Offset] + "sum" + sql[token.End():]
		}
	}
	return withHints(sql, mentions(c, m.tables), func(at mention) string {
		if i := slices.IndexFunc(wanted, func(i index) bool { return i.table == at.table }); i >= 0 {
			return "FORCE INDEX (" + sqltext.QuoteName(engine.MySQL, wanted[i].Name) + ")"
		}
		// A search for words cannot do without its index.
		if at.table.Kind != catalog.Ordinary || slices.ContainsFunc(at.table.Indexes, func(i *catalog.Index) bool { return i.Method == "fulltext" }) {
			return ""
		}
		return "USE INDEX ()"
	})
}

func (m mysql) try(sql string, wanted []index) (ok bool, plan []string, err error) {
	result, err := m.explain("EXPLAIN FORMAT=TRADITIONAL " + sql)
	if err != nil {
		return false, nil, err
	}
	traces, err := m.query("SELECT trace FROM information_schema.optimizer_trace")
	if err != nil {
		return false, nil, err
	}
	for _, i := range wanted {
		ok = ok || slices.ContainsFunc(result.Rows, func(row compare.Row) bool { return isLookUp(row, i) })
		ok = ok || slices.ContainsFunc(traces, func(row []string) bool { return wasWeighed(row[0], i) })
	}
	return ok, append([]string{strings.Join(result.Names, "|")}, result.Lines("NULL")...), nil
}

var lookUps = []string{"const", "eq_ref", "ref", "ref_or_null", "range", "index_merge", "fulltext", "unique_subquery", "index_subquery"}

// isLookUp reads a row of EXPLAIN. It is all there is for a view whose trace the user may not see.
func isLookUp(row compare.Row, i index) bool {
	cells := map[string]string{}
	for at, name := range row.Names {
		cells[strings.ToLower(name)] = row.Values[at].Text
	}
	// These two are called ranges, and visit every value of the first key.
	skips := strings.Contains(cells["extra"], "for group-by") || strings.Contains(cells["extra"], "for skip scan")
	return !skips && slices.Contains(lookUps, cells["type"]) && slices.Contains(strings.Split(cells["key"], ","), i.Name)
}

// The trace is not read as JSON, which MariaDB's is not always.
var (
	tracedRange = regexp.MustCompile(`"index": "([^"]*)",\s*"ranges": \[\s*"`)
	// MySQL names the table and no index, and MariaDB the index and the table's alias.
	tracedEquality = regexp.MustCompile(`"table": "([^"]*)",\s*(?:"index": "([^"]*)",\s*)?"field": "([^"]*)"`)
)

// wasWeighed reports whether the optimizer has found a range of the index, or a value for its first key.
func wasWeighed(trace string, i index) bool {
	for _, found := range tracedRange.FindAllStringSubmatch(trace, -1) {
		if found[1] == i.Name {
			return true
		}
	}
	for _, found := range tracedEquality.FindAllStringSubmatch(trace, -1) {
		table, name, field := found[1], found[2], found[3]
		isIt := name == i.Name || name == "" && i.Method != "fulltext" && strings.HasPrefix(table, i.table.SQL)
		if isIt && field == i.Terms[0].Column {
			return true
		}
	}
	return false
}
