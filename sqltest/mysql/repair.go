package mysql

import (
	"slices"
)

// A repair is what it takes to make a copy as new.
type repair struct {
	*baseline
	// writes share a transaction, and rebuilds cannot be in one.
	rebuilds, writes []string
	// refilled are the tables whose rows are written, and counters those whose AUTO_INCREMENT is set.
	refilled []string
	counters []*trackedTable
	// cost is the number of rows that are written.
	cost int
	// compared are the tables that were read, and newRows how many more rows they have than a new copy.
	compared []*trackedTable
	newRows  int
	// isTooSlow says that a table was left unread, for being among the slow ones.
	isTooSlow bool
}

// mostKeys is how many keys one statement names.
const mostKeys = 5000

// compare adds what puts back the rows of those tables that differ from the baseline's.
func (r *repair) compare(c *conn, tables []*trackedTable) error {
	r.isTooSlow = r.isTooSlow || slices.ContainsFunc(tables, r.slow.has)
	if r.isTooSlow {
		return nil
	}
	r.compared = append(r.compared, tables...)
	tables, err := withoutStillEmpty(c, tables)
	if err != nil {
		return err
	}
	digests, err := c.readDigests(tables)
	if err != nil {
		return err
	}
	for i, t := range tables {
		keys := t.clean.differences(digests[i])
		if !t.isSequence {
			r.newRows += digests[i].rows - t.clean.rows
		}
		switch {
		case len(keys) == 0:
		case t.isSequence: // To write its row also empties its cache.
			r.rebuilds = append(r.rebuilds, t.fill(r.template, ""))
		case t.hasFullText():
			r.rebuild(t)
		case t.scan.key == nil || len(keys) > mostKeys:
			r.refill(t, "", t.clean.rows+digests[i].rows)
		default:
			r.refill(t, t.scan.where(keys), 2*len(keys)*max(t.clean.rows/max(len(t.clean.groups), 1), 1))
		}
	}
	return nil
}

func (r *repair) remove(t *trackedTable, where string, cost int) {
	r.writes = append(r.writes, "DELETE FROM "+quote(t.name)+where)
	r.refilled = append(r.refilled, t.name)
	r.cost += cost
}

func (r *repair) refill(t *trackedTable, where string, cost int) {
	r.remove(t, where, cost)
	if t.clean.rows > 0 {
		r.writes = append(r.writes, t.fill(r.template, where))
	}
}

func (r *repair) rebuild(t *trackedTable) {
	r.rebuilds = append(r.rebuilds, "TRUNCATE "+quote(t.name))
	if t.clean.rows > 0 {
		r.rebuilds = append(r.rebuilds, t.fill(r.template, ""))
		r.refilled = append(r.refilled, t.name)
	}
	if t.counter != "" && t.counter != "1" && !slices.Contains(r.counters, t) {
		r.counters = append(r.counters, t)
	}
	r.cost += t.clean.rows
}

func (r *repair) isEmpty() bool { return len(r.rebuilds)+len(r.writes)+len(r.counters) == 0 }

// rowsPerTable is about how many rows can be written in the time that it takes to create a table and drop it.
const rowsPerTable = 2000

func (r *repair) isDearerThanACopy() bool { return r.cost > r.rows+rowsPerTable*(1+len(r.tables)) }

func (r *repair) run(c *conn) error {
	// No setting keeps a trigger from firing. Cascades are off with the checks of foreign keys.
	var triggers []program
	var script []string
	for _, p := range r.schema.programs {
		if p.kind == "TRIGGER" && p.event != "UPDATE" && slices.Contains(r.refilled, p.table) {
			triggers = append(triggers, p)
			script = append(script, "DROP TRIGGER "+quote(p.name))
		}
	}
	script = append(script, r.rebuilds...)
	if len(r.writes) > 0 {
		script = slices.Concat(script, []string{"START TRANSACTION"}, r.writes, []string{"COMMIT"})
	}
	// A counter cannot be set below a row, so this comes after the rows.
	for _, t := range r.counters {
		script = append(script, t.alter("AUTO_INCREMENT = "+t.counter))
	}
	if _, err := queryAll(c, script...); err != nil {
		return err
	}
	return copier{c, r.schema, c.target.Database}.programs(triggers)
}
