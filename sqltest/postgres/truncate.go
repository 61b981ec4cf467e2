package postgres

import (
	"maps"
	"slices"
	"strings"
)

// A role that is no superuser can neither pass foreign keys nor undo what VACUUM tells the
// planner. It restores with TRUNCATE, which leaves a table as CREATE TABLE did.

const (
	// dependentsQuery pairs a table with each that refers to it, or is its partition.
	dependentsQuery = `SELECT confrelid, conrelid FROM pg_constraint WHERE contype = 'f'
		UNION SELECT inhparent, inhrelid FROM pg_inherits JOIN pg_partitioned_table ON partrelid = inhparent`

	// In tgtype, 32 is TRUNCATE and 4 is INSERT.
	triggersQuery = `SELECT tgrelid, quote_ident(tgname) FROM pg_trigger
		WHERE NOT tgisinternal AND tgenabled = 'O' AND (tgtype & 32 > 0 OR tgtype & 4 > 0 AND pg_relation_size(tgrelid) > 0)`
)

func (b *baseline) readTruncation(c *conn) error {
	answers, err := c.ask(dependentsQuery, triggersQuery)
	if err != nil {
		return err
	}
	for _, row := range answers[0] {
		if t, dependent := b.tables[row[0]], b.tables[row[1]]; t != nil && dependent != nil {
			t.dependents = append(t.dependents, dependent)
		}
	}
	for _, row := range answers[1] {
		if t := b.tables[row[0]]; t != nil {
			t.triggers = append(t.triggers, row[1])
		}
	}
	return nil
}

// withDependents returns the tables, and all that must be emptied with them.
func withDependents(tables []*table) []*table {
	found := map[*table]bool{}
	for next := slices.Clone(tables); len(next) > 0; next = next[1:] {
		if t := next[0]; !found[t] {
			found[t] = true
			next = append(next, t.dependents...)
		}
	}
	return sortedTables(maps.Keys(found))
}

// truncateAndRefill returns the statements that restore tables, among which are all their dependents.
func truncateAndRefill(tables []*table) []string {
	var names, disable, enable, recount []string
	for _, t := range tables {
		if t.partitioned {
			names = append(names, t.name)
		} else {
			names = append(names, "ONLY "+t.name)
		}
		for _, trigger := range t.triggers {
			disable = append(disable, "ALTER TABLE ONLY "+t.name+" DISABLE TRIGGER "+trigger)
			enable = append(enable, "ALTER TABLE ONLY "+t.name+" ENABLE TRIGGER "+trigger)
		}
		if t.counted && !t.partitioned {
			recount = append(recount, "REINDEX TABLE "+t.name)
		}
	}
	truncate := []string{quietly, "TRUNCATE " + strings.Join(names, ", ")}
	// ALTER TABLE refuses while a check is outstanding.
	checkNow := []string{"SET CONSTRAINTS ALL IMMEDIATE"}
	return slices.Concat(disable, truncate, refill(tables), checkNow, enable, recount)
}

// readNewFiles records the files that TRUNCATE has made. It returns why the copy
// cannot be used again, if the planner no longer has the template's idea of a table.
func (w *watcher) readNewFiles(storage [][]string) (discard string) {
	for _, row := range storage {
		oid, file, values := row[0], row[1], row[2]
		e := w.estimates[oid]
		if e.values != values && !e.table.partitioned {
			discard = "it changed " + e.table.name + ", whose statistics only a superuser can restore"
		}
		if w.tables[oid] != nil {
			w.newFiles[oid] = file
		}
	}
	return discard
}

// awaitsAnalyze reports whether a table has changed so often that autovacuum will analyze it, which a
// later case could tell from its plans. Only a superuser can reset the count.
func (w *watcher) awaitsAnalyze(tables []*table) bool {
	return slices.ContainsFunc(tables, func(t *table) bool { return w.counts[t.oid].committed > w.analyzeThreshold })
}
