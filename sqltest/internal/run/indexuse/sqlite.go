package indexuse

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// sqlite plans as if tables were large, unless ANALYZE has run.
type sqlite struct{ *question }

func (s sqlite) narrows(wanted []index) (ok bool, plan []string, err error) {
	ok, plan, err = s.try(s.statement.SQL, wanted)
	if ok || err != nil || len(wanted) == 0 {
		return ok, plan, err
	}
	ok, err = s.tryHints(wanted)
	if ok || err != nil {
		return ok, nil, err
	}
	ok, err = s.tryAnotherSchema(wanted)
	return ok, plan, unlessRejected(err)
}

// tryHints names the index at each mention of its table in turn.
func (s sqlite) tryHints(wanted []index) (ok bool, err error) {
	for _, m := range mentions(sqltext.Read(engine.SQLite, s.statement.SQL), s.tables) {
		at := slices.IndexFunc(wanted, func(i index) bool { return i.table == m.table })
		if at < 0 {
			continue
		}
		// With no index, the row ID is what is left.
		hint := "NOT INDEXED"
		if name := wanted[at].Name; name != "" {
			hint = "INDEXED BY " + sqltext.QuoteName(engine.SQLite, name)
		}
		ok, _, err := s.try(withHints(s.statement.SQL, []mention{m}, func(mention) string { return hint }), wanted)
		if ok || unlessRejected(err) != nil {
			return ok, err
		}
	}
	return false, nil
}

// tryAnotherSchema is for where no hint reaches, as in a view. It drops the statistics, and then the table's other indexes.
func (s sqlite) tryAnotherSchema(wanted []index) (ok bool, err error) {
	if _, err := s.query("SAVEPOINT sqltest_index"); err != nil {
		return false, err
	}
	defer func() {
		_, undoErr := s.query("ROLLBACK TO sqltest_index; RELEASE sqltest_index")
		err = cmp.Or(err, undoErr)
	}()
	var changes, others []string
	if slices.ContainsFunc(s.tables, func(t *catalog.Table) bool { return t.Name == "sqlite_stat1" }) {
		changes = append(changes, "DROP TABLE sqlite_stat1; DROP TABLE IF EXISTS sqlite_stat4; ANALYZE sqlite_schema")
	}
	for _, i := range s.indexes {
		// That of a constraint has no definition, and cannot be dropped.
		if i.table == wanted[0].table && i.Definition != "" && !hasName(wanted, i.Name) {
			others = append(others, "DROP INDEX "+sqltext.QuoteName(engine.SQLite, i.Name))
		}
	}
	if others != nil {
		changes = append(changes, strings.Join(others, "; "))
	}
	for _, change := range changes {
		if _, err := s.query(change); err != nil {
			return false, err
		}
		if ok, _, err := s.try(s.statement.SQL, wanted); ok || err != nil {
			return ok, err
		}
	}
	return false, nil
}

func (s sqlite) try(sql string, wanted []index) (ok bool, plan []string, err error) {
	result, err := s.explain("EXPLAIN QUERY PLAN " + sql)
	if err != nil {
		return false, nil, err
	}
	for _, row := range result.Rows {
		step := row.Values[len(row.Values)-1].Text
		plan = append(plan, step)
		ok = ok || slices.ContainsFunc(wanted, func(i index) bool { return s.stepNarrows(step, i) })
	}
	return ok, plan, nil
}

var (
	sqliteStep = regexp.MustCompile(`^(SEARCH|SCAN) .* USING (?:(?:COVERING )?INDEX |(?:INTEGER )?(PRIMARY KEY))(.*)$`)
	// Turso has one step for a search with several indexes.
	tursoSeveral = regexp.MustCompile(`^MULTI-INDEX (?:OR|AND) .* \((.*)\)$`)
)

// stepNarrows reads a step such as "SEARCH t USING INDEX name (a=? AND b>?)".
func (s sqlite) stepNarrows(step string, i index) bool {
	// In "x IN (SELECT key FROM t)", each x is looked up.
	if used, ok := strings.CutSuffix(step, " FOR IN-OPERATOR"); ok {
		return used == "USING INDEX "+i.Name || i.Primary && used == "USING ROWID SEARCH ON TABLE "+i.table.Name
	}
	if several := tursoSeveral.FindStringSubmatch(step); several != nil {
		return slices.Contains(strings.Split(several[1], ", "), i.Name)
	}
	found := sqliteStep.FindStringSubmatch(step)
	if found == nil {
		return false
	}
	rest, isIt := found[3], i.Primary
	if found[2] == "" {
		rest, isIt = strings.CutPrefix(rest, i.Name)
	}
	rest = strings.TrimSuffix(rest, " LEFT-JOIN")
	switch {
	case !isIt:
		return false
	case rest == "":
		// All of the index is read, or one end of it for min or max.
		return s.wholeSuffices(i)
	}
	// ANY stands for a key that is skipped.
	return strings.HasPrefix(rest, " (") && !strings.HasPrefix(rest, " (ANY(")
}
