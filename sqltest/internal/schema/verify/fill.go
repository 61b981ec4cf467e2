package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A filling gives the tables of one database the rows that migrations tend to fail on.
type filling struct {
	db Database
	up []migrations.Statement
	// schema and maker are nil until a table is filled.
	schema *rowmaker.Schema
	maker  *rowmaker.Maker
	// done has the tables that have had their turn, and refused those of them that took no row with a value in every column.
	done    map[catalog.Object]bool
	refused []*filler
}

// fill fills those of tables that have not had their turn.
func (f *filling) fill(ctx context.Context, tables []*catalog.Table) (err error) {
	for _, t := range tables {
		if f.done[t.Object] {
			continue
		}
		if f.schema == nil {
			if f.schema, err = rowmaker.Read(ctx, f.db.Conn, f.db.Dialect); err != nil {
				return err
			}
			f.maker = rowmaker.New(f.db.Conn, nil)
		}
		one := &filler{schema: f.schema, maker: f.maker, table: t}
		if err := one.fill(ctx, inPartialKeys(f.db.Dialect, f.up, t)); err != nil {
			return fmt.Errorf("filling the table %s: %w", nameOf(t.Object), err)
		}
		f.done[t.Object] = true
		if one.refusal != nil {
			f.refused = append(f.refused, one)
		}
	}
	return nil
}

// notes names the tables that have stayed empty, or have a column that has no value in any row.
func (f *filling) notes(ctx context.Context) ([]string, error) {
	var notes []string
	for _, one := range f.refused {
		name, reason := nameOf(one.table.Object), compare.OneLine(one.refusal.Error())
		if one.made > 0 {
			notes = append(notes, fmt.Sprintf("could not give every column of the table %s a value: %s", name, reason))
			continue
		}
		// A table with room for one row may have got it from a migration, or as a parent.
		rows, err := f.db.query(ctx, "SELECT 1 FROM "+one.table.SQL+" LIMIT 1")
		if err != nil {
			return nil, err
		}
		if len(rows) == 0 {
			notes = append(notes, fmt.Sprintf("could not fill the table %s, so the migration met it empty: %s", name, reason))
		}
	}
	return notes, nil
}

// A filler fills one table.
type filler struct {
	schema *rowmaker.Schema
	maker  *rowmaker.Maker
	table  *catalog.Table
	// made counts its rows, and refusal is why none has a value in every column.
	made    int
	refusal *rowmaker.Error
}

// fill also makes repeats of a row with each of the given sets of values.
func (f *filler) fill(ctx context.Context, given [][]engine.Arg) error {
	full, refusal, err := f.insert(ctx, rowmaker.Request{Filled: true, Values: f.inPlaceOfDefaults()}, rowmaker.Request{Filled: true})
	if err != nil {
		return err
	}
	// A trigger may forbid a value in one column, which says nothing against the others.
	if f.refusal = refusal; refusal != nil {
		if nulls := f.nullsFor(refusal); nulls != nil {
			full, _ = f.try(ctx, rowmaker.Request{Filled: true, Values: nulls})
		}
	}
	sparse, _, err := f.insert(ctx, rowmaker.Request{Values: f.nullsForDefaults()}, rowmaker.Request{})
	if full == nil {
		full = sparse
	}
	if err != nil || full == nil {
		return err
	}
	if err := f.insertRepeats(ctx, full); err != nil {
		return err
	}
	for _, values := range given {
		// The table may refuse them. If it is the connection that fails, it will do so again.
		if row, _ := f.try(ctx, rowmaker.Request{Filled: true, Values: values}); row != nil {
			if err := f.insertRepeats(ctx, row); err != nil {
				return err
			}
		}
	}
	if rivals := f.rivals(full); rivals != nil {
		_, _, err = f.insert(ctx, rowmaker.Request{Filled: true, Values: rivals}, rowmaker.Request{Filled: true})
	}
	return err
}

func (f *filler) insertRepeats(ctx context.Context, row *rowmaker.Row) error {
	for _, differing := range f.waysToDiffer() {
		if _, _, err := f.insert(ctx, rowmaker.Request{Filled: true, Values: f.repeat(row, differing)}, rowmaker.Request{Filled: true, Like: row}); err != nil {
			return err
		}
	}
	return nil
}

// insert makes the wanted row, or else the plainer one. If the table takes neither, it says why.
func (f *filler) insert(ctx context.Context, wanted, plainer rowmaker.Request) (*rowmaker.Row, *rowmaker.Error, error) {
	if wanted.Values != nil {
		// A value may be one that cannot be written again. If it is the connection that fails, it will do so again.
		if row, _ := f.try(ctx, wanted); row != nil {
			return row, nil, nil
		}
	}
	row, err := f.try(ctx, plainer)
	if refusal, ok := errors.AsType[*rowmaker.Error](err); ok {
		return nil, refusal, nil
	}
	return row, nil, err
}

func (f *filler) try(ctx context.Context, request rowmaker.Request) (*rowmaker.Row, error) {
	request.Table = rowmaker.NameOf(f.table)
	row, err := f.maker.Insert(ctx, f.schema, request)
	if err != nil {
		return nil, err
	}
	f.made++
	return &row, nil
}

// inPlaceOfDefaults gives words to the columns that take any text, since a default such as '0' would survive a cast.
func (f *filler) inPlaceOfDefaults() []engine.Arg {
	const text = "some-text"
	var args []engine.Arg
	for _, c := range f.table.Columns {
		isText := c.Type.User == nil && c.Type.Element == nil && (strings.HasSuffix(c.Type.Name, "text") || strings.Contains(c.Type.Name, "char"))
		if isText && c.Default != "" && (c.Type.Size == 0 || c.Type.Size >= len(text)) && !f.isConstrained(c) {
			args = append(args, engine.Arg{Name: c.Name, Value: engine.Value{Kind: engine.Text, Text: text}})
		}
	}
	return args
}

func (f *filler) isConstrained(c *catalog.Column) bool {
	return len(c.Type.Domains) > 0 ||
		slices.ContainsFunc(f.table.Checks, func(check *catalog.Check) bool { return slices.Contains(check.Columns, c.Name) }) ||
		slices.ContainsFunc(f.table.ForeignKeys, func(key *catalog.ForeignKey) bool { return slices.Contains(key.Columns, c.Name) })
}

// nullsForDefaults gives NULL to the columns that allow it, and would not get it by being left out.
func (f *filler) nullsForDefaults() []engine.Arg {
	var args []engine.Arg
	for _, c := range f.table.Columns {
		if c.Default != "" && f.isOptional(c) {
			args = append(args, engine.Arg{Name: c.Name})
		}
	}
	return args
}

// nullsFor gives NULL to the columns that a refusal names.
func (f *filler) nullsFor(refusal error) []engine.Arg {
	var args []engine.Arg
	for _, c := range f.table.Columns {
		if f.isOptional(c) && mentions(refusal.Error(), c.Name) {
			args = append(args, engine.Arg{Name: c.Name})
		}
	}
	return args
}

// isOptional leaves out the primary key, in which SQLite allows a NULL that nobody means.
func (f *filler) isOptional(c *catalog.Column) bool {
	key := f.table.PrimaryKey()
	return !c.NotNull && c.Generated == "" && !isNumbered(c) && (key == nil || !slices.Contains(key.Columns(), c.Name))
}

func isNumbered(c *catalog.Column) bool {
	return c.Identity != catalog.NoIdentity || len(c.Sequences) > 0
}

// waysToDiffer returns sets of columns, each of which has one of every key. Two rows that differ in just those are as
// alike as the table allows. A key of several columns gives several sets, so that each of its columns repeats in some row.
func (f *filler) waysToDiffer() [][]string {
	// A partial key lets the rows outside it repeat.
	whole := slices.DeleteFunc(slices.Clone(f.table.Indexes), func(index *catalog.Index) bool { return index.Where != "" })
	return f.appendWays(f.appendWays(nil, f.table.Indexes), whole)
}

func (f *filler) appendWays(ways [][]string, indexes []*catalog.Index) [][]string {
	var keys [][]string
	longest := 1
	for _, index := range indexes {
		if key := f.keyOf(index); key != nil {
			keys, longest = append(keys, key), max(longest, len(key))
		}
	}
	slices.SortStableFunc(keys, func(a, b []string) int { return len(a) - len(b) })
	for i := range longest {
		var differing []string
		for _, key := range keys {
			if !slices.ContainsFunc(key, func(name string) bool { return slices.Contains(differing, name) || isNumbered(f.table.Column(name)) }) {
				differing = append(differing, key[i%len(key)])
			}
		}
		if !slices.ContainsFunc(ways, func(way []string) bool { return slices.Equal(way, differing) }) {
			ways = append(ways, differing)
		}
	}
	return ways
}

// keyOf returns the columns in which an index keeps rows apart, if it does.
func (f *filler) keyOf(index *catalog.Index) []string {
	var key []string
	for _, c := range f.table.Columns {
		isIn := func(term catalog.Term) bool {
			return term.Column == c.Name || term.Column == "" && mentions(term.SQL, c.Name)
		}
		if (index.Unique || index.Exclusion) && slices.ContainsFunc(index.Terms, isIn) {
			key = append(key, c.Name)
		}
	}
	return key
}

// repeat gives the values of a row again, but for those of the columns that are to differ.
func (f *filler) repeat(row *rowmaker.Row, differing []string) []engine.Arg {
	var args []engine.Arg
	for i, name := range row.Names {
		if c := f.table.Column(name); c != nil && c.Generated == "" && !isNumbered(c) && !slices.Contains(differing, name) {
			args = append(args, engine.Arg{Name: name, Value: row.Values[i]})
		}
	}
	return args
}

// rivals gives NULL to the columns that have kept others from a value in a row, as under a check that allows only one of them.
func (f *filler) rivals(row *rowmaker.Row) []engine.Arg {
	isNull := func(name string) bool {
		at := slices.Index(row.Names, name)
		return at < 0 || row.Values[at].Kind == engine.Null
	}
	var args []engine.Arg
	for _, c := range f.table.Columns {
		isRival := slices.ContainsFunc(f.table.Checks, func(check *catalog.Check) bool {
			return slices.Contains(check.Columns, c.Name) && slices.ContainsFunc(check.Columns, isNull)
		})
		if isRival && f.isOptional(c) && !isNull(c.Name) {
			args = append(args, engine.Arg{Name: c.Name})
		}
	}
	return args
}
