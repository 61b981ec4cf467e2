package rowmaker

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/sequence"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// store gives its row to a draft whose keys have their parents.
func (j *job) store(d *draft) error {
	err := j.adopt(d)
	if err == nil && d.row == nil {
		err = j.insert(d)
	}
	if err == nil {
		j.stored = append(j.stored, d)
	}
	return j.refused(d, err)
}

// adopt takes the row that a trigger has made along with a new parent, as a profile with each user. The parent can have no other.
func (j *job) adopt(d *draft) (err error) {
	mayHaveMade := func(other *draft) bool {
		return other.table.triggers != "" && other.table.reached[strings.ToLower(d.table.Name)]
	}
	if !slices.ContainsFunc(j.stored, mayHaveMade) {
		return nil
	}
	for _, parent := range j.stored {
		if parent.child != d || !isUnique(d.table.Table, parent.via.Columns) {
			continue
		}
		key := map[*column]string{}
		for _, c := range parent.via.columns {
			key[c] = d.choices[c.index].sql
		}
		d.row, err = j.lookUp(d.table, key, nil)
		if err != nil {
			return err
		}
		if d.row == nil {
			continue
		}
		if rest := only(d.given, func(c *column) bool { return key[c] == "" }); len(rest) > 0 {
			err = j.exec("UPDATE " + d.table.SQL + " SET " + strings.Join(equations(d.table, rest), ", ") + " WHERE " + conditions(d.table, key))
			if err == nil {
				d.row, err = j.lookUp(d.table, key, nil)
			}
		}
		return err
	}
	return nil
}

func (j *job) insert(d *draft) error {
	t := d.table
	var columns, literals []string
	for _, c := range t.columns {
		if err := j.settle(d, c); err != nil {
			return err
		}
		if chosen := d.choices[c.index]; chosen.origin == fromLiteral && c.Generated == "" && (chosen != null || c.hasDefault() || d.isGiven(c)) {
			columns, literals = append(columns, c.sql), append(literals, chosen.sql)
		}
	}
	returned, err := j.first(j.dialect.insert(t, columns, literals))
	if err != nil {
		return err
	}
	d.row = t.row(returned)
	// RETURNING does not show what a trigger does afterwards.
	if d.row == nil || t.triggers != "" {
		stored, err := j.readBack(d)
		if err != nil {
			return err
		}
		d.row = cmp.Or(stored, d.row)
	}
	if d.row == nil {
		return &engine.Error{Message: "the INSERT stored no row that can be found again"}
	}
	return nil
}

// settle fixes a column's value, if the INSERT cannot be left to.
func (j *job) settle(d *draft, c *column) error {
	switch origin := d.choices[c.index].origin; {
	case origin == fromParent: // each of its keys has a NULL
		return j.fix(d, c)
	case origin != fromDefault || c.Generated != "":
	case c.Identity != catalog.NoIdentity && j.dialect.burnsKeys():
		// The first try notes which key the row gets, so that a later one can give it the same.
		key, err := j.takeKey(d.table, c)
		if j.tries > 1 {
			d.choices[c.index] = key
		}
		return err
	case j.dialect.lastKey() != "" && d.table.PrimaryKey() != nil && slices.Contains(d.table.PrimaryKey().Columns(), c.Name):
		return j.fix(d, c) // or the row could not be found again
	}
	return nil
}

// fix turns a column's choice into the literal that it comes to.
func (j *job) fix(d *draft, c *column) (err error) {
	expression := c.byDefault
	switch origin := d.choices[c.index].origin; {
	case origin == fromLiteral:
		return nil
	case origin == fromParent || !c.hasDefault():
		d.choices[c.index] = j.madeUp(c, d.n)
		return nil
	case expression == "" && len(c.Sequences) == 0:
		d.choices[c.index], err = j.takeKey(d.table, c)
		return err
	case expression == "":
		expression = "nextval(" + sqltext.QuoteString(j.syntax, c.Sequences[0].SQL) + ")"
	}
	row, err := j.first("SELECT " + j.dialect.typed(c, expression))
	if err != nil {
		return j.refused(d, err)
	}
	return d.set(c, row[0])
}

// takeKey returns the number that the table would give the next row of this try, had there been no other try.
func (j *job) takeKey(t *table, c *column) (choice, error) {
	if _, known := j.firstKeys[t]; !known {
		text, err := j.dialect.nextKey(j.ask, t, c)
		if err == nil {
			j.firstKeys[t], err = strconv.ParseInt(text, 10, 64)
		}
		if err != nil {
			return null, fmt.Errorf("cannot read the next key of %s: %w", t.name, err)
		}
	}
	key := j.firstKeys[t] + j.keysTaken[t]
	j.keysTaken[t]++
	return choice{fromLiteral, strconv.FormatInt(key, 10)}, nil
}

func (t *table) row(stored []engine.Value) *Row {
	if stored == nil {
		return nil
	}
	return &Row{t.name, values.Row{Names: t.names, Values: stored[:len(t.names)]}}
}

// lookUp returns the first row that has these values, and none that is NULL in the columns that it is sorted by, or nil.
func (j *job) lookUp(t *table, literals map[*column]string, sortedBy []string) (*Row, error) {
	sql := "SELECT " + t.list + " FROM " + t.SQL + " WHERE " + conditions(t, literals)
	var order []string
	for _, name := range sortedBy {
		sql, order = sql+" AND "+j.quote(name)+" IS NOT NULL", append(order, j.quote(name))
	}
	if order != nil {
		sql += " ORDER BY " + strings.Join(order, ", ")
	}
	stored, err := j.first(sql + " LIMIT 1")
	return t.row(stored), err
}

// readBack finds a row that has just been inserted, by a key if it has one. It returns nil if it cannot.
func (j *job) readBack(d *draft) (*Row, error) {
	known := map[*column]string{}
	for _, c := range d.table.columns {
		isNumbered := c.Identity != catalog.NoIdentity && j.dialect.lastKey() != ""
		switch chosen := d.choices[c.index]; {
		case d.row != nil && c.isUnique:
			if sql, err := c.cell.Literal(d.row.Values[c.index]); err == nil && sql != null.sql {
				known[c] = sql
			}
		case isNumbered && chosen.sql == "0":
			known[c] = keyForZero
		case chosen.isKnown():
			known[c] = chosen.sql
		case isNumbered:
			known[c] = j.dialect.lastKey()
		}
	}
	keys := d.table.UniqueKeys()
	if primary := d.table.PrimaryKey(); primary != nil {
		keys = slices.Insert(keys, 0, primary.Columns())
	}
	for _, names := range keys {
		key := only(known, func(c *column) bool { return slices.Contains(names, c.Name) })
		if len(key) == len(names) {
			return j.lookUp(d.table, key, nil)
		}
	}
	if d.row != nil {
		return nil, nil
	}
	// Values of other kinds may be stored otherwise than they are written, or have no "=".
	exact := []kind{textKind, integerKind, booleanKind, enumKind, uuidKind, dateKind}
	return j.lookUp(d.table, only(known, func(c *column) bool { return slices.Contains(exact, c.kind) }), nil)
}

func only(literals map[*column]string, keep func(*column) bool) map[*column]string {
	kept := map[*column]string{}
	for c, sql := range literals {
		if keep(c) {
			kept[c] = sql
		}
	}
	return kept
}

// advanceSequences takes each past a key that it did not give, which it would otherwise give again to the code under test.
func (j *job) advanceSequences() error {
	for _, d := range j.stored {
		var sent []*catalog.Column
		for _, c := range d.table.columns {
			if len(c.Sequences) > 0 && d.choices[c.index].isKnown() {
				sent = append(sent, c.Column)
			}
		}
		if sent == nil {
			continue
		}
		if err := sequence.Advance(j.ask, j.syntax, d.table.Table, sent...); err != nil {
			return err
		}
	}
	return nil
}
