package postgres

import (
	"fmt"
	"strings"
)

// A large table is restored by taking out the rows that a case has added. VACUUM then records its
// free space, and later rows go where that record says. So the template's table was vacuumed too.

const tooLarge = "is too large to fill again"

const (
	// sparePages is about how many empty pages end a large table. A case's rows
	// must fit in them: VACUUM does not cut a few pages off a table with many.
	sparePages = 8
	// maxRebuildPages is the size of a table beyond which to build an index costs more than a clone.
	maxRebuildPages = 400
)

// compactLarge packs a table, adds the spare pages, and records the free space.
func (b *baseline) compactLarge(c *conn, t *table) error {
	// The only way to add pages is to write rows, so the first ones are moved to the end and then brought back.
	stretch := fmt.Sprintf(`BEGIN; WITH moved AS (DELETE FROM ONLY %[1]s WHERE ctid < '(%[3]d,0)' RETURNING %[2]s)
		INSERT INTO %[1]s (%[2]s) OVERRIDING SYSTEM VALUE SELECT %[2]s FROM moved`, t.name, t.columns, sparePages)
	vacuum := b.vacuum([]*table{t}, "TRUNCATE OFF, PROCESS_TOAST ON")
	// VACUUM FULL alone would keep dead rows for the sake of transactions in other databases.
	_, noDeadRows, err := b.vacuumUntilZero(c, b.asReplica(), vacuum, "SELECT pg_stat_get_dead_tuples("+t.oid+")", 1)
	if err == nil {
		_, err = c.ask("VACUUM FULL " + b.only(t))
	}
	// Without this VACUUM the table has no visibility map, by which readExtent knows that it is not ready.
	if err == nil && noDeadRows {
		_, err = c.ask(stretch, "ROLLBACK", vacuum, "REINDEX TABLE "+t.name)
	}
	if _, estimateErr := c.ask(b.setEstimates([]*table{t})); estimateErr != nil {
		return estimateErr
	}
	return ignoreRejection(err)
}

// readExtent records where a large table's rows and indexes end.
func (t *table) readExtent(c *conn) error {
	answers, err := c.ask(
		fmt.Sprintf("SELECT count(*), coalesce(max(ctid), '(0,0)'), pg_relation_size(%s, 'vm') > 0 FROM ONLY %s", t.oid, t.name),
		t.indexPagesQuery())
	if err != nil {
		return err
	}
	row := answers[0][0]
	t.rowCount, t.lastRow = number(row[0]), row[1]
	if vacuumed := row[2] == "t"; !vacuumed {
		t.obstacle = tooLarge
	}
	for i := range t.indexes {
		t.indexes[i].pages = answers[1][i][0]
	}
	return nil
}

func (t *table) indexPagesQuery() string {
	var oids []string
	for _, i := range t.indexes {
		oids = append(oids, i.oid)
	}
	return "SELECT " + pagesOf("o") + " FROM unnest(" + oidArray(oids) + ") o"
}

// keepsOldRows reports whether all the rows that a large table started with are still there.
func (b *baseline) keepsOldRows(c *conn, t *table) (bool, error) {
	answers, err := c.ask(fmt.Sprintf("SELECT count(*) FROM ONLY %s WHERE NOT %s", t.name, b.isNewRow))
	return err == nil && number(answers[0][0][0]) == t.rowCount, err
}

// removeNewRows takes a case's rows out of a large table, of which it has inserted at most so many.
// It returns the statements that rebuild indexes, or else why the table is not as it was.
func (b *baseline) removeNewRows(c *conn, t *table, inserted int, toast bool) (rebuild []string, discard string, err error) {
	// New rows mostly follow the old ones. The whole table is read only if some are not found there.
	deletes := fmt.Sprintf(`%s; DELETE FROM ONLY %[2]s WHERE ctid > '%[3]s';
		DELETE FROM ONLY %[2]s WHERE (SELECT pg_stat_get_xact_tuples_deleted(%[4]s) < %[5]d) AND %[6]s; %[7]s`,
		b.asReplica(), t.name, t.lastRow, t.oid, inserted, b.isNewRow, flush)
	rows, done, err := b.vacuumUntilZero(c, deletes,
		b.vacuum([]*table{t}, fmt.Sprintf("TRUNCATE OFF, PROCESS_TOAST %t", toast)),
		fmt.Sprintf("SELECT pg_stat_get_dead_tuples(%s), %s; %s", t.oid, pagesOf(t.oid), t.indexPagesQuery()), 1)
	switch {
	case err != nil:
		return nil, "", err
	case !done:
		return nil, reasonOldRowsHeld, nil
	case number(rows[0][1]) != t.pages:
		return nil, "it added many rows to " + t.name + ", which " + tooLarge, nil
	}
	var names []string
	for n, i := range t.indexes {
		if !i.btree || rows[1+n][0] != i.pages {
			rebuild = append(rebuild, "REINDEX INDEX "+i.name)
			names = append(names, i.name)
		}
	}
	if len(rebuild) > 0 && t.pages > maxRebuildPages {
		return nil, "it changed " + strings.Join(names, ", ") + ", which is too large to build again", nil
	}
	return rebuild, "", nil
}
