package verify

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A tableIn is a table in its schema. It tells which values an insert must give.
type tableIn struct {
	*catalog.Table
	schema *Schema
}

func takesValue(c *catalog.Column) bool { return c.Generated == "" && c.Identity != catalog.Always }

// refusesNull also knows the check by which a column is made NOT NULL without a long lock.
func (t tableIn) refusesNull(column *catalog.Column) bool {
	// Where the database numbers a column, NULL is either refused or the way to ask for a number.
	return column.NotNull || column.Identity != catalog.NoIdentity ||
		slices.ContainsFunc(column.Type.Domains, func(d *catalog.UserType) bool { return d.NotNull }) ||
		slices.ContainsFunc(t.Checks, func(check *catalog.Check) bool {
			return slices.Contains(check.Columns, column.Name) && demandsValue(sqltext.Read(t.schema.dialect, check.Expression), column.Name)
		})
}

// demandsValue reports whether a condition is "column IS NOT NULL", or that AND others.
func demandsValue(c sqltext.Cursor, column string) bool {
	part := func(from, to int) bool {
		inner := c
		inner.Tokens = c.Tokens[from:to]
		return demandsValue(inner, column)
	}
	switch and := c.FindOutside(0, "and"); {
	case c.FindOutside(0, "or", "xor", "case") < c.Len():
		return false
	case and < c.Len():
		return part(0, and) || part(and+1, c.Len())
	case c.Is(0, "(") && c.Closing(0) == c.Len()-1:
		return part(1, c.Len()-1)
	}
	return c.Len() == 4 && strings.EqualFold(c.Name(0), column) && c.Phrase(1, "is not null") != ""
}

// isRequired reports whether an insert fails that leaves the column out, unless a trigger helps.
func (t tableIn) isRequired(column *catalog.Column) bool {
	// MySQL gives an enum its first value, even in strict mode.
	hasFirstValue := column.NotNull && column.Type.Name == "enum" && column.Type.User == nil && column.Type.Labels != nil
	hasDefault := hasFirstValue || column.Default != "" && !sqltext.First(t.schema.dialect, column.Default).Is("null") ||
		slices.ContainsFunc(column.Type.Domains, func(d *catalog.UserType) bool { return d.Default != "" })
	return !hasDefault && column.Identity == catalog.NoIdentity && column.Generated == "" && t.refusesNull(column)
}

// beforeInsert finds the start of a trigger that can give a new row its values.
var beforeInsert = pattern(`\bBEFORE INSERT\b`)

// isSetByTrigger reports whether a trigger assigns to the column before each insert, which is how old inserts are kept working.
func (t tableIn) isSetByTrigger(column *catalog.Column) bool {
	for _, trigger := range t.Triggers {
		if trigger.Disabled || !beforeInsert.MatchString(trigger.Definition) {
			continue
		}
		code := tokensOf(t.schema.dialect, trigger.Definition)
		for _, r := range t.schema.catalog.Routines {
			if mentions(trigger.Definition, r.Name) {
				code += tokensOf(t.schema.dialect, r.Definition)
			}
		}
		target := `NEW \. ` + regexp.QuoteMeta(column.Name) + ` `
		if pattern(`(;|,|\b(BEGIN|THEN|ELSE|LOOP|SET)) ` + target + `(:\s*)?=|\bINTO (STRICT )?(\S+ (\. \S+ )?, )*` + target).MatchString(code) {
			return true
		}
	}
	return false
}

// tokensOf returns code without its comments and quotes, and with a space after each token. A routine's body is code too.
func tokensOf(dialect engine.Dialect, sql string) string {
	var code strings.Builder
	for t := range sqltext.Tokens(dialect, sql) {
		switch {
		case t.Kind != sqltext.String:
			code.WriteString(sqltext.Unquote(dialect, t) + " ")
		case strings.HasPrefix(t.Text, "$"):
			code.WriteString(tokensOf(dialect, sqltext.Unquote(dialect, t)))
		default:
			code.WriteString("'' ")
		}
	}
	return code.String()
}
