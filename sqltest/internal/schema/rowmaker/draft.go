package rowmaker

import (
	"slices"
	"strconv"
	"strings"
)

// An origin is where a column's value comes from.
type origin int

const (
	// fromLiteral is a value that is known, which may be NULL.
	fromLiteral origin = iota
	fromDefault
	fromParent
)

// A choice is what a column gets.
type choice struct {
	origin origin
	// sql is the value. Unless it is a literal, this only stands in for it when rules are asked.
	sql string
}

var null = choice{fromLiteral, "NULL"}

func (c choice) isKnown() bool { return c.origin == fromLiteral && c != null }

// A draft is a row on its way.
type draft struct {
	table *table
	// given are the literals that the user or the child has fixed.
	given map[*column]string
	// child is the row that needs this one, through its key via. Both are nil for the row that was asked for.
	child *draft
	via   *key
	// isNamed says that the child's key was known as a whole, and did not wait for this row.
	isNamed bool
	// path is the same for the same row in every try.
	path   string
	lesson *lesson
	// n is the number that its values are made from.
	n int
	// choices has one for each column.
	choices []choice
	// later are the parents that are inserted after it, since they need it too.
	later []*draft
	// row is set once it is stored.
	row *Row
}

func (j *job) newDraft(t *table, given map[*column]string, child *draft, via *key) *draft {
	d := &draft{table: t, given: given, child: child, via: via, path: child.pathOf(via), n: 1 + j.counts[t.name]}
	d.lesson = j.lesson(d.path)
	for _, other := range j.drafts {
		if other.table == t {
			d.n++
		}
	}
	d.n += d.lesson.skipped
	j.drafts = append(j.drafts, d)
	return d
}

// pathOf returns the path of the parent that a key of d leads to. With no d, it is that of the row that was asked for.
func (d *draft) pathOf(k *key) string {
	if d == nil {
		return ""
	}
	return d.path + "/" + strconv.Itoa(slices.Index(d.table.keys, k))
}

func (d *draft) isGiven(c *column) bool {
	_, given := d.given[c]
	return given
}

// isFree reports whether rules may decide what a column gets.
func (d *draft) isFree(c *column) bool { return !d.isGiven(c) && d.lesson.pinned(c) == "" }

func (d *draft) needsValue(c *column) bool {
	return c.required || slices.Contains(d.lesson.filled, c) || d.via != nil && slices.Contains(d.via.Targets, c.Name)
}

// usual returns what a column gets unless a rule is against it.
func (j *job) usual(d *draft, c *column) choice {
	isAsked := d.child == nil
	distrusted := slices.Contains(d.lesson.distrusted, c)
	switch {
	case d.isGiven(c):
		return choice{fromLiteral, d.given[c]}
	case !d.isFree(c):
		return choice{fromLiteral, d.lesson.pinned(c)}
	case c.Generated != "":
		return choice{origin: fromDefault}
	case c.hasDefault() && !distrusted && (c.keyCount == 0 || !c.isNumbered()) && !slices.Contains(d.lesson.filled, c):
		return j.byDefault(d, c)
	case !d.needsValue(c) && !c.hasDefault() && (!isAsked || !j.request.Filled):
		return null
	}
	if like := j.request.Like; isAsked && like != nil && !isUnique(d.table.Table, []string{c.Name}) {
		if sql, err := c.cell.Literal(like.Values[c.index]); err == nil && sql != null.sql {
			return choice{fromLiteral, sql}
		}
	}
	if c.keyCount > 0 && !distrusted {
		return choice{fromParent, j.standIn(d, c)}
	}
	return j.madeUp(c, d.n)
}

func (j *job) madeUp(c *column, n int) choice {
	return choice{fromLiteral, j.dialect.literal(c.kind, j.slotOf(c).value(n))}
}

// standIn is for a value that is not known yet. It differs from those of the row's other columns, as the keys of two new parents do.
func (j *job) standIn(d *draft, c *column) string { return j.madeUp(c, d.n+c.index).sql }

// byDefault lets a default stand for itself only if to evaluate it cannot change anything.
func (j *job) byDefault(d *draft, c *column) choice {
	if c.isNumbered() || c.callsRoutine {
		return choice{fromDefault, j.standIn(d, c)}
	}
	return choice{fromDefault, c.byDefault}
}

// choose decides where each column's value comes from.
func (j *job) choose(d *draft) error {
	d.choices = make([]choice, len(d.table.columns))
	for i, c := range d.table.columns {
		d.choices[i] = j.usual(d, c)
	}
	for _, group := range d.groups(slices.Concat(d.table.checks, d.lesson.rules)) {
		if err := j.satisfy(d, group); err != nil {
			return err
		}
	}
	return nil
}

// complete stores a draft and its parents.
func (j *job) complete(d *draft) error {
	for keys := slices.Clone(d.table.keys); len(keys) > 0; {
		at := d.nextKey(keys)
		if err := j.link(d, keys[at]); err != nil {
			return err
		}
		keys = slices.Delete(keys, at, at+1)
	}
	if err := j.store(d); err != nil {
		return err
	}
	for _, parent := range d.later {
		if err := j.complete(parent); err != nil {
			return err
		}
	}
	return nil
}

// conditions say that a row has these values.
func conditions(t *table, literals map[*column]string) string {
	return strings.Join(append(equations(t, literals), "TRUE"), " AND ")
}

func equations(t *table, literals map[*column]string) []string {
	var terms []string
	for _, c := range t.columns {
		if sql, ok := literals[c]; ok {
			terms = append(terms, c.sql+" = "+sql)
		}
	}
	return terms
}
