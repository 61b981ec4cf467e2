package rowmaker

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// maxDepth ends a chain of parents that rules make endless.
const maxDepth = 100

// nextKey returns the index of the key to link next. Those that name a parent come first, and then the long
// ones: a parent that settles several columns makes them agree, which one new parent for each would not.
func (d *draft) nextKey(keys []*key) int {
	rank := func(k *key) int {
		if d.namesParent(k) {
			return math.MaxInt
		}
		return len(k.columns)
	}
	return slices.Index(keys, slices.MaxFunc(keys, func(a, b *key) int { return cmp.Compare(rank(a), rank(b)) }))
}

// namesParent reports whether what is known of a key picks out a parent. A row's own number
// does so without its tenant's, but a tenant's alone leaves the parent open.
func (d *draft) namesParent(k *key) bool {
	var known []string
	lacksOwn, hasOwn := false, false
	for i, c := range k.columns {
		target := k.Targets[i]
		isShared := target != "id" && (c.keyCount > 1 ||
			slices.ContainsFunc(k.Parent.ForeignKeys, func(above *catalog.ForeignKey) bool { return slices.Contains(above.Columns, target) }))
		if d.choices[c.index].isKnown() {
			known, hasOwn = append(known, target), hasOwn || target == "id"
		} else {
			lacksOwn = lacksOwn || !isShared
		}
	}
	// What two keys to one table have in common is the tenant's. Otherwise an author would be the assignee too.
	lacksOwn = lacksOwn || len(known) < len(k.columns) && slices.ContainsFunc(d.table.keys, func(other *key) bool {
		isOwn := func(c *column) bool { return d.choices[c.index].isKnown() && !slices.Contains(other.columns, c) }
		return other != k && other.Parent == k.Parent && !slices.ContainsFunc(k.columns, isOwn)
	})
	return known != nil && (hasOwn || !lacksOwn || isUnique(k.Parent, known))
}

// link gives d the parent that a key needs, if it needs one.
func (j *job) link(d *draft, k *key) error {
	for _, c := range k.columns {
		if d.choices[c.index] == null || c.Generated != "" && !c.hasDefault() {
			return nil
		}
	}
	parent, known := j.tables[k.Parent](), map[*column]string{}
	for i, c := range k.columns {
		if d.choices[c.index].origin == fromDefault {
			if err := j.fix(d, c); err != nil || d.choices[c.index] == null {
				return err
			}
		}
		if chosen := d.choices[c.index]; chosen.isKnown() {
			known[parent.column(k.Targets[i])] = chosen.sql
		}
	}
	isNamed := len(known) == len(k.columns)
	if above := d.waitingFor(k, known, isNamed); above != nil {
		return j.closeCircle(d, k, above, known)
	}
	row, err := j.existing(d, k, known)
	if err != nil {
		return err
	}
	if row != nil {
		return d.refer(k, row)
	}
	if cause := j.lesson(d.pathOf(k)).gaveUp; cause != nil {
		return &refusal{draft: d, lacks: k, cause: cause}
	}
	if d.depth() == maxDepth {
		return &Error{message: fmt.Sprintf("cannot make a row of %s: each needs a further parent; give %s", d.table.name, columnList(k.columns))}
	}
	next := j.newDraft(parent, known, d, k)
	next.isNamed = isNamed
	if err := j.choose(next); err != nil {
		return err
	}
	if k.inCircle && k.Deferrable {
		d.later = append(d.later, next)
		return j.promise(d, k, next)
	}
	if err := j.complete(next); err != nil {
		return err
	}
	return d.refer(k, next.row)
}

func (d *draft) depth() int {
	if d.child == nil {
		return 0
	}
	return 1 + d.child.depth()
}

// waitingFor returns the draft, d or one that waits for it, which must be the parent of a key: it has the
// key's values, or a new row in its place would need the same parents over again.
func (d *draft) waitingFor(k *key, known map[*column]string, isNamed bool) *draft {
	isEndless := k.inCircle
	for below := d; below != nil; below = below.child {
		isEndless = isEndless || below.via == k && !below.isNamed
	}
	for above := d; above != nil; above = above.child {
		matches, mayMatch := above.table.Table == k.Parent, above.table.Table == k.Parent
		for c, sql := range known {
			matches = matches && above.choices[c.index] == choice{fromLiteral, sql}
			mayMatch = mayMatch && (above.choices[c.index] == choice{fromLiteral, sql} || above.choices[c.index].origin == fromParent)
		}
		if isNamed && matches || !isNamed && isEndless && mayMatch {
			return above
		}
		// Up to here the circle is closed by a key that may be left out, and so a new row ends it.
		if above.via != nil && !above.via.inCircle && k.inCircle {
			isEndless = false
		}
	}
	return nil
}

// closeCircle makes d refer to a draft that waits for it, or to itself.
func (j *job) closeCircle(d *draft, k *key, above *draft, known map[*column]string) error {
	if above.row != nil {
		return d.refer(k, above.row)
	}
	if above != d && !k.Deferrable {
		// Only a row that is there already can be the parent. If there is none, the database says so.
		if row, err := j.lookUp(above.table, known, k.Targets); err != nil || row != nil {
			return cmp.Or(err, d.refer(k, row))
		}
	}
	for c, sql := range known {
		above.choices[c.index] = choice{fromLiteral, sql}
	}
	return j.promise(d, k, above)
}

// promise makes d refer to a parent that is not stored yet.
func (j *job) promise(d *draft, k *key, parent *draft) error {
	if sql := j.dialect.timing(k, "DEFERRED"); sql != "" && k.Deferrable && !k.Deferred {
		if err := j.exec(sql); err != nil {
			return err
		}
		j.deferred = append(j.deferred, k)
	}
	for i, c := range k.columns {
		target := parent.table.column(k.Targets[i])
		if parent.choices[target.index] == null {
			parent.choices[target.index] = j.madeUp(target, parent.n)
		}
		if err := j.fix(parent, target); err != nil {
			return err
		}
		if !d.choices[c.index].isKnown() {
			d.choices[c.index] = parent.choices[target.index]
		}
	}
	return nil
}

// existing returns a row that is there already and is to be the parent, or nil.
func (j *job) existing(d *draft, k *key, known map[*column]string) (*Row, error) {
	parent := j.tables[k.Parent]()
	isNamed := d.namesParent(k)
	if isNamed || j.sharesParents {
		for _, other := range j.stored {
			if other.table == parent && parent.has(other.row, known) {
				return other.row, nil
			}
		}
		for _, row := range j.found {
			if row.Table == parent.name && parent.has(row, known) {
				return row, nil
			}
		}
	}
	// A table that can take no further row, as one with a row for each label of an enum, lends one that it has.
	if !isNamed && j.lesson(d.pathOf(k)).gaveUp == nil {
		return nil, nil
	}
	row, err := j.lookUp(parent, known, k.Targets)
	if row != nil {
		j.found = append(j.found, row)
	}
	return row, j.refused(d, err)
}

func (t *table) has(row *Row, literals map[*column]string) bool {
	for c, sql := range literals {
		if own, err := c.cell.Literal(row.Values[c.index]); err != nil || own != sql {
			return false
		}
	}
	return true
}

// refer sets what is still open of a key to the values of a parent.
func (d *draft) refer(k *key, parent *Row) error {
	for i, c := range k.columns {
		if d.choices[c.index].isKnown() || parent == nil {
			continue
		}
		value := parent.Values[slices.Index(parent.Names, k.Targets[i])]
		if err := d.set(c, value); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) set(c *column, value engine.Value) error {
	sql, err := c.cell.Literal(value)
	if err != nil {
		return &Error{message: fmt.Sprintf("cannot make a row of %s: for %s, %v; give a value for it", d.table.name, c.Name, err)}
	}
	d.choices[c.index] = choice{fromLiteral, sql}
	return nil
}
