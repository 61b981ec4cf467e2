package compare

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// Resolve returns v with the value of each column of a kept row that it names.
func (o Options) Resolve(v engine.Value) (engine.Value, error) {
	if _, names := model.Find(v, model.KeptColumn); !names {
		return v, nil
	}
	if v.Kind == model.KeptColumn {
		return o.keptColumn(v.Text)
	}
	var err error
	v.List, v.Map = slices.Clone(v.List), maps.Clone(v.Map)
	for i, item := range v.List {
		v.List[i], err = o.Resolve(item)
		if err != nil {
			return v, err
		}
	}
	for key, entry := range v.Map {
		v.Map[key], err = o.Resolve(entry)
		if err != nil {
			return v, err
		}
	}
	v.Text = model.JSON(v)
	return v, nil
}

func (o Options) keptColumn(name string) (engine.Value, error) {
	row, column, _ := strings.Cut(name, ".")
	v, err := o.Kept[row].Lookup(column, o.Dialect)
	if err != nil {
		return v, fmt.Errorf("in the row of setup %s, %w", row, err)
	}
	return asParameter(v), nil
}

// ColumnOr returns a column of row, or else of the kept row that its name starts with.
func (o Options) ColumnOr(row Row, name string) (engine.Value, error) {
	v, err := row.Lookup(name, o.Dialect)
	root, _, dotted := strings.Cut(name, ".")
	if _, isKept := o.Kept[root]; err != nil && dotted && isKept {
		return o.keptColumn(name)
	}
	return asParameter(v), err
}

// asParameter makes a BIT its number: MySQL would read its bytes as digits.
func asParameter(v engine.Value) engine.Value {
	if v.Type == engine.Bits {
		return values.Scalar(v)
	}
	return v
}

// resolveRows returns c with the values of kept rows in it.
func resolveRows(c model.Records, opts Options) (model.Records, error) {
	if len(opts.Kept) == 0 {
		return c, nil
	}
	c.Rows = slices.Clone(c.Rows)
	for i := range c.Rows {
		c.Rows[i] = slices.Clone(c.Rows[i])
		for j, column := range c.Rows[i] {
			want, err := opts.Resolve(column.Want)
			if err != nil {
				return c, fmt.Errorf("at %s, %w", column.Pos, err)
			}
			c.Rows[i][j].Want = want
		}
	}
	return c, nil
}
