package verify

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// inPartialKeys returns, for each unique index with a WHERE that up gives a table, values that put a row into it.
// Other rows would miss it by chance: those that repeat have a value in deleted_at, too.
func inPartialKeys(dialect engine.Dialect, up []migrations.Statement, t *catalog.Table) [][]engine.Arg {
	var all [][]engine.Arg
	for _, s := range up {
		if !sqltext.First(dialect, s.SQL).Is("create") {
			continue
		}
		c := sqltext.Read(dialect, s.SQL)
		table, _ := tableAt(c, c.Skip(c.Find(0, "on")+1, "only"))
		if c.Phrase(1, "unique index") == "" || !strings.EqualFold(table, t.Name) {
			continue
		}
		var args []engine.Arg
		for i := c.FindOutside(0, "where") + 1; i < c.Len(); i++ {
			column := columnCalled(t, c.Name(i))
			if column == nil || c.At(i).Kind == sqltext.String || slices.ContainsFunc(args, isFor(column.Name)) {
				continue
			}
			if value, ok := wantedAt(c, i, column); ok {
				args = append(args, engine.Arg{Name: column.Name, Value: value})
			}
		}
		if args != nil {
			all = append(all, args)
		}
	}
	return all
}

// wantedAt returns the value that a condition wants of the column at token i: NULL, a constant or a truth value.
func wantedAt(c sqltext.Cursor, i int, column *catalog.Column) (value engine.Value, ok bool) {
	next := c.Skip(i+1, ")")
	if c.Phrase(next, "is null") != "" {
		return engine.Value{}, true
	}
	operand := c.Skip(next, "=", "is", "in", "(")
	isTrue := !c.Is(operand, "false", "not", "<>", "!=") && !c.Is(i-1, "not")
	switch text := c.At(operand).Text; {
	case operand > next && (c.At(operand).Kind == sqltext.String || text != "" && strings.Trim(text, "0123456789") == ""):
		return govalue.Text(c.Name(operand)), true
	case strings.HasPrefix(column.Type.Name, "bool"), c.Is(operand, "true", "false"):
		return govalue.Bool(isTrue, "1", "0"), true
	}
	return engine.Value{}, false
}

func columnCalled(t *catalog.Table, name string) *catalog.Column {
	if at := slices.IndexFunc(t.Columns, func(c *catalog.Column) bool { return strings.EqualFold(c.Name, name) }); at >= 0 {
		return t.Columns[at]
	}
	return nil
}

func isFor(column string) func(engine.Arg) bool {
	return func(arg engine.Arg) bool { return arg.Name == column }
}
