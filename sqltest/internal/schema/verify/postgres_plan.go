package verify

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// An accessPlan is how a query would read tables that are large. The counters cannot tell: on empty
// tables a join stops before it comes to its second one, and a small table is scanned to find one key.
type accessPlan struct {
	// whole has the tables that no index narrows the search of, and narrow counts the searches of the others.
	whole  map[catalog.Object]bool
	narrow map[catalog.Object]int
}

type planNode struct {
	Type      string `json:"Node Type"`
	Schema    string
	Table     string `json:"Relation Name"`
	Condition string `json:"Index Cond"`
	Recheck   string `json:"Recheck Cond"`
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
	plan := accessPlan{whole: map[catalog.Object]bool{}, narrow: map[catalog.Object]int{}}
	for _, p := range plans {
		plan.add(p.Plan)
	}
	return plan, nil
}

func (p accessPlan) add(node planNode) {
	table := catalog.Object{Schema: node.Schema, Name: node.Table}
	switch node.Type {
	case "Seq Scan", "Index Scan", "Index Only Scan", "Bitmap Heap Scan":
		if node.Condition == "" && node.Recheck == "" {
			p.whole[table] = true
		} else {
			p.narrow[table]++
		}
	}
	for _, child := range node.Plans {
		p.add(child)
	}
}
