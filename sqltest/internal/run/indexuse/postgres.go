package indexuse

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// postgres has no hints. Its choices are taken away by settings, and if need be by DDL, in a transaction that is rolled back.
type postgres struct{ *question }

// onlyLookUps leaves nested loops and bitmap scans, which the planner makes only of an index that has a condition.
const onlyLookUps = `SET LOCAL enable_seqscan = off; SET LOCAL enable_indexscan = off; SET LOCAL enable_indexonlyscan = off;
	SET LOCAL enable_bitmapscan = on; SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off; SET LOCAL enable_nestloop = on;
	SET LOCAL enable_material = off; SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL jit = off; SET LOCAL lock_timeout = '2s'`

func (p postgres) narrows(wanted []index) (ok bool, plan []string, err error) {
	undo, err := p.begin()
	if err != nil {
		return false, nil, err
	}
	defer func() {
		_, undoErr := p.query(undo)
		err = cmp.Or(err, undoErr)
	}()
	if _, err := p.query(onlyLookUps); err != nil {
		return false, nil, err
	}
	wanted, err = p.withPartitions(wanted)
	if err != nil {
		return false, nil, err
	}
	ok, scans, err := p.try(wanted)
	if ok || err != nil {
		return ok, nil, err
	}
	shown, err := p.explain("EXPLAIN (COSTS OFF) " + p.statement.SQL)
	if err != nil {
		return false, nil, err
	}
	if len(wanted) > 0 {
		ok, err = p.tryHarder(wanted, scans)
	}
	return ok, shown.Lines(""), unlessRejected(err)
}

// begin returns what takes back all that follows.
func (p postgres) begin() (undo string, err error) {
	// The case's own SQL may have begun a transaction. If none is open, this is refused, which does no harm.
	_, err = p.query("SAVEPOINT sqltest_index")
	if !rejection.Is(err) {
		return "ROLLBACK TO sqltest_index; RELEASE sqltest_index", err
	}
	_, err = p.query("BEGIN")
	return "ROLLBACK", err
}

// withPartitions adds the indexes of partitions, which plans name in place of their table's.
func (p postgres) withPartitions(wanted []index) ([]index, error) {
	rows, err := p.query(`SELECT c.relname, whole.relname FROM pg_catalog.pg_class c, pg_partition_ancestors(c.oid) a
		JOIN pg_catalog.pg_class whole ON whole.oid = a.relid WHERE c.relkind = 'i' AND c.relispartition`)
	all := slices.Clone(wanted)
	for _, row := range rows {
		if hasName(wanted, row[1]) {
			all = append(all, p.named(row[0])...)
		}
	}
	return all, err
}

// A scan is a node of a plan.
type scan struct {
	Type      string `json:"Node Type"`
	Table     string `json:"Relation Name"`
	Index     string `json:"Index Name"`
	Condition string `json:"Index Cond"`
	Plans     []scan
}

func (s scan) appendAll(all []scan) []scan {
	for _, child := range s.Plans {
		all = child.appendAll(all)
	}
	return append(all, s)
}

// try plans the statement without plain index scans, and then with them: statistics by which every row matches rule a bitmap out.
func (p postgres) try(wanted []index) (ok bool, scans []scan, err error) {
	for _, plainScans := range []string{"off", "on"} {
		if _, err := p.query("SET LOCAL enable_indexscan = " + plainScans); err != nil {
			return false, nil, err
		}
		result, err := p.explain("EXPLAIN (FORMAT JSON, COSTS OFF) " + p.statement.SQL)
		if err != nil {
			return false, nil, err
		}
		var plans []struct{ Plan scan }
		if err := json.Unmarshal([]byte(strings.Join(result.Lines(""), "\n")), &plans); err != nil {
			return false, nil, fmt.Errorf("cannot read the plan: %w", err)
		}
		for _, plan := range plans {
			scans = plan.Plan.appendAll(scans)
		}
		for _, i := range wanted {
			if slices.ContainsFunc(scans, func(s scan) bool { return s.Index == i.Name && (s.searches(i) || p.wholeSuffices(i)) }) {
				return true, nil, nil
			}
		}
	}
	_, err = p.query("SET LOCAL enable_indexscan = off")
	return false, scans, err
}

// tryHarder has the planner forget how small the tables are, and then drops the indexes that it prefers, until none is left.
func (p postgres) tryHarder(wanted []index, scans []scan) (ok bool, err error) {
	var tables []string
	for _, t := range p.tables {
		if t.Kind == catalog.Ordinary && slices.ContainsFunc(scans, func(s scan) bool { return s.Table == t.Name }) {
			tables = append(tables, t.SQL)
		}
	}
	if !slices.ContainsFunc(wanted, func(i index) bool { return i.table.Kind != catalog.Ordinary || slices.Contains(tables, i.table.SQL) }) {
		return false, nil
	}
	var changes []string
	if tables != nil {
		// It takes a table that has never been vacuumed to have ten pages.
		changes = append(changes, "TRUNCATE "+strings.Join(tables, ", ")+" CASCADE")
	}
	spared := slices.Clone(wanted)
	for {
		if err := p.changeAsOwner(changes); err != nil {
			return false, err
		}
		ok, scans, err = p.try(wanted)
		if ok || err != nil {
			return ok, err
		}
		changes = nil
		for _, i := range p.indexes {
			if !hasName(spared, i.Name) && slices.ContainsFunc(scans, func(s scan) bool { return s.Index == i.Name }) {
				changes, spared = append(changes, dropping(i)), append(spared, i)
			}
		}
		if changes == nil {
			return false, nil
		}
	}
}

// dropping returns what drops an index or its constraint. That of a partition goes only with its table's.
func dropping(i index) string {
	name := sqltext.QuoteString(engine.PostgreSQL, sqltext.QuoteName(engine.PostgreSQL, i.table.Schema)+"."+sqltext.QuoteName(engine.PostgreSQL, i.Name))
	return "DO " + sqltext.QuoteString(engine.PostgreSQL, fmt.Sprintf(`DECLARE whole regclass := coalesce(pg_partition_root(%s), %[1]s); BEGIN
		EXECUTE coalesce((SELECT format('ALTER TABLE %%s DROP CONSTRAINT %%I CASCADE', conrelid::regclass, conname)
			FROM pg_catalog.pg_constraint WHERE conindid = whole AND contype IN ('p', 'u', 'x')), format('DROP INDEX %%s CASCADE', whole)); END`, name))
}

// changeAsOwner leaves the case's role for the changes, and goes without one that is refused.
func (p postgres) changeAsOwner(changes []string) error {
	role, err := p.query("SELECT current_setting('role')")
	if err != nil {
		return err
	}
	back := "SELECT set_config('role', " + sqltext.QuoteString(engine.PostgreSQL, role[0][0]) + ", true)"
	for _, change := range changes {
		_, err := p.query("SAVEPOINT sqltest_change; SET LOCAL ROLE NONE; " + change + "; " + back)
		if rejection.Is(err) {
			_, err = p.query("ROLLBACK TO sqltest_change")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var (
	brackets = strings.NewReplacer("(", "", ")", "")
	// notNull is what the planner adds by itself when it reads min or max from the end of an index.
	notNull = regexp.MustCompile(`^\(*[^=<>~]*? IS NOT NULL\)+( AND |$)`)
	inName  = regexp.MustCompile(`^[\pL\d_$]`)
)

// plain leaves out what the server prints in one way in a definition, and in another in a plan.
func plain(sql string) string { return strings.Join(strings.Fields(brackets.Replace(sql)), " ") }

// searches reports whether a scan of the index has a condition that spares it a part.
func (s scan) searches(i index) bool {
	if i.Method != "btree" {
		return s.Condition != ""
	}
	// A condition on a later key alone reads the whole index. Those on the first come first, with the key on their left.
	condition := s.Condition
	if s.Type != "Bitmap Index Scan" {
		condition = notNull.ReplaceAllString(condition, "")
	}
	condition, key := plain(condition), plain(firstKey(i))
	for _, start := range []string{key, "ROW" + key} {
		if rest, ok := strings.CutPrefix(condition, start); ok && !inName.MatchString(rest) {
			return true
		}
	}
	return false
}

// firstKey returns the index's first column or expression, without its order, collation and class of operators.
func firstKey(i index) string {
	c := sqltext.Read(engine.PostgreSQL, i.Terms[0].SQL)
	if i.Terms[0].Column != "" {
		return c.At(0).Text
	}
	return c.Text(0, c.Closing(c.Find(0, "(")))
}
