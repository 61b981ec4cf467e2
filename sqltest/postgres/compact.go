package postgres

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
)

const anyRowsQuery = `SELECT FROM pg_class WHERE oid >= 16384 AND CASE relkind WHEN 'r' THEN pg_relation_size(oid) > 0 END LIMIT 1`

// Compact implements [server.Compacter]. It leaves each table as a restore would, without the gaps that
// updates and deletes have made. What cannot be compacted stays as it is, and costs a clone when a case writes to it.
func (c *conn) Compact() error {
	// Whoever holds a lock by now, such as a prepared transaction, will not give it up.
	answers, err := c.ask(noJIT+"; SET lock_timeout = '2s'; SET statement_timeout = 0", anyRowsQuery)
	if err != nil || len(answers[1]) == 0 {
		return ignoreRejection(err)
	}
	b, err := readAbilities(c)
	if err != nil || !b.canRestore() {
		return ignoreRejection(err)
	}
	if b.superuser {
		// Otherwise autovacuum might analyze the migrations' rows while we work, in one run and not in the next.
		if _, err := c.ask(resetCounters); err != nil {
			return err
		}
	}
	b.compacted = true
	// What is left undone here costs a clone in every run that uses the template.
	b.longestPause = 2 * time.Second
	if err := b.readRelations(c); err != nil {
		return ignoreRejection(err)
	}
	used := b.usedTables()
	small := b.refillable(c, tablesWhere(used, (*table).isSmall))
	if c.broken != nil {
		// The schema's own code may have ended the connection. Nothing was committed.
		return nil //nolint:nilerr // A lost server shows at the next connection.
	}
	if err := b.compactSmall(c, small); err != nil {
		return err
	}
	for _, t := range tablesWhere(used, (*table).isLarge) {
		if err := b.compactLarge(c, t); err != nil {
			return err
		}
	}
	if b.superuser {
		// Autovacuum would take our writes for a reason to analyze.
		_, err = c.ask(flush, resetCounters)
	}
	return err
}

// ignoreRejection is for work that can be done without, and that changes nothing if the server refuses it.
func ignoreRejection(err error) error {
	if rejection.Is(err) {
		return nil
	}
	return err
}

// refillable reads the tables' rows, and returns those tables that it is safe and useful to fill again.
func (b *baseline) refillable(c *conn, tables []*table) []*table {
	if b.readRows(c, tables) != nil {
		return nil
	}
	if !b.superuser {
		// This role cannot hide its writes from autovacuum, so it makes no more than it must.
		tables = tablesWhere(tables, func(t *table) bool { return t.refillDiffers.Load() || t.counted })
	}
	if b.survivesRefill(c, tables) {
		return tables
	}
	return tablesWhere(tables, func(t *table) bool { return b.survivesRefill(c, []*table{t}) })
}

func (b *baseline) compactSmall(c *conn, tables []*table) error {
	// A short row may move up to the end of an earlier page, which makes room for another the next time.
	const passes = 5
	for pass := 0; pass < passes && len(tables) > 0; pass++ {
		tables = withDependents(tables)
		layouts := map[*table]string{}
		for _, t := range tables {
			layouts[t] = t.layout
		}
		if packed, err := b.refillNow(c, tables); !packed {
			return err
		}
		filled := tablesWhere(tables, (*table).hasRows)
		if err := b.readRows(c, filled); err != nil {
			return err
		}
		tables = tablesWhere(filled, func(t *table) bool { return t.pages > 1 && t.layout != layouts[t] })
	}
	return nil
}

// survivesRefill tries, in a transaction that is rolled back, whether the tables would get their rows back.
// They would not if, for one, a row breaks a constraint that was added as NOT VALID.
func (b *baseline) survivesRefill(c *conn, tables []*table) bool {
	tables = withDependents(tables)
	if len(tables) == 0 || slices.ContainsFunc(tables, func(t *table) bool { return t.obstacle != "" }) {
		return false
	}
	var contents []string
	for _, t := range tablesWhere(tables, (*table).hasRows) {
		contents = append(contents, fmt.Sprintf(`SELECT md5(string_agg(%[1]s::text, '' ORDER BY %[1]s::text COLLATE "C")) FROM ONLY %[2]s t`, t.row, t.name))
	}
	steps := truncateAndRefill(tables)
	if b.superuser {
		steps = []string{b.asReplica()}
		for _, t := range tables {
			steps = append(steps, "DELETE FROM ONLY "+t.name)
		}
		steps = append(steps, refill(tables)...)
	}
	answers, err := c.ask(strings.Join(slices.Concat([]string{"BEGIN"}, contents, steps, contents), ";"), "ROLLBACK")
	if err != nil {
		return false
	}
	before, after := answers[0][:len(contents)], answers[0][len(contents):]
	return slices.EqualFunc(before, after, slices.Equal)
}

// refillNow empties the tables and fills them again. It reports whether their old pages are gone.
func (b *baseline) refillNow(c *conn, tables []*table) (packed bool, err error) {
	steps, packed := truncateAndRefill(tables), true
	if b.superuser {
		// If pages are left, the rows must still be put back.
		steps, packed, err = b.empty(c, tables, true)
		if err != nil {
			return false, err
		}
		steps = slices.Concat(steps, refill(tables), []string{b.setEstimates(tables)})
	}
	_, err = c.ask(strings.Join(steps, ";"))
	return packed && err == nil, err
}
