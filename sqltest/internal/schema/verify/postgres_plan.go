package verify

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// An accessPlan is how a query would read tables that are large. The counters cannot tell: on empty
// tables a join stops before it comes to its second one, and a small table is scanned to find one key.
type accessPlan struct {
	// whole has the tables that no index narrows the search of, and narrow counts the searches of the others.
	whole  map[catalog.Object]bool
	narrow map[catalog.Object]int
	// firstColumns has, by its name, the column that a B-tree of several starts with.
	firstColumns map[catalog.Object]string
}

type planNode struct {
	Type      string `json:"Node Type"`
	Schema    string
	Table     string `json:"Relation Name"`
	Condition string `json:"Index Cond"`
	Index     string `json:"Index Name"`
	Filter    string
	Plans     []planNode
}

// planOf needs an open transaction. It gives an empty plan for a statement that has none.
func planOf(ctx context.Context, db Database, sql string) (accessPlan, error) {
	// A nested loop would make a search for every row of another table look narrow.
	if err := db.exec(ctx, "SAVEPOINT sqltest_plan; SET LOCAL enable_seqscan = off; SET LOCAL enable_nestloop = off; SET LOCAL jit = off"); err != nil {
		return accessPlan{}, err
	}
	rows, refusal := catalog.On(ctx, db.Conn)("EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) " + sql)
	if err := db.exec(ctx, "ROLLBACK TO sqltest_plan; RELEASE sqltest_plan"); err != nil || refusal != nil {
		// If the statement itself is wrong, it will say so at its own line.
		return accessPlan{}, err
	}
	var plans []struct{ Plan planNode }
	if err := json.Unmarshal([]byte(rows[0][0]), &plans); err != nil {
		return accessPlan{}, fmt.Errorf("reading the plan of a statement: %w", err)
	}
	rows, err := db.query(ctx, `SELECT (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = c.relnamespace), c.relname,
			(SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = i.indrelid AND attnum = i.indkey[0])
		FROM pg_catalog.pg_index i JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid WHERE c.oid >= 16384 AND c.relam = 403 AND i.indnkeyatts > 1`)
	plan := accessPlan{whole: map[catalog.Object]bool{}, narrow: map[catalog.Object]int{}, firstColumns: map[catalog.Object]string{}}
	for _, row := range rows {
		plan.firstColumns[catalog.Object{Schema: row[0], Name: row[1]}] = row[2]
	}
	for _, p := range plans {
		plan.add(p.Plan, false)
	}
	return plan, err
}

// add notes a node and those below it. isLimited says that it stands right under a LIMIT, as does the search for max(id).
func (p accessPlan) add(node planNode, isLimited bool) {
	table := catalog.Object{Schema: node.Schema, Name: node.Table}
	switch node.Type {
	case "Seq Scan", "Index Scan", "Index Only Scan", "Bitmap Heap Scan":
		if isLimited && node.Filter == "" || p.narrows(node, node.Schema) {
			p.narrow[table]++
		} else {
			p.whole[table] = true
		}
	}
	for _, child := range node.Plans {
		p.add(child, node.Type == "Limit")
	}
}

var onlyNotNull = regexp.MustCompile(`^\([^()]* IS NOT NULL\)$`)

// narrows reports whether a scan, or one that makes its bitmap, spares the table's other rows.
// A condition on a later column alone reads all of an index, and so may IS NOT NULL.
func (p accessPlan) narrows(node planNode, schema string) bool {
	if strings.HasPrefix(node.Type, "Bitmap") && node.Index == "" {
		return slices.ContainsFunc(node.Plans, func(child planNode) bool { return strings.HasPrefix(child.Type, "Bitmap") && p.narrows(child, schema) })
	}
	first := p.firstColumns[catalog.Object{Schema: schema, Name: node.Index}]
	return node.Condition != "" && !onlyNotNull.MatchString(node.Condition) && (first == "" || mentions(node.Condition, first))
}
