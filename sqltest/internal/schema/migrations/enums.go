package migrations

import (
	"regexp"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

var addsEnumValue = regexp.MustCompile(`(?is)^ALTER\s+TYPE\b.*\bADD\s+VALUE\b`)

// An enumValue is one that ALTER TYPE adds. PostgreSQL refuses to use it before that is committed.
type enumValue struct{ enum, value string }

// usesNewEnumValue returns the first statement that visibly uses a value which an earlier one of them adds.
func (s *script) usesNewEnumValue(statements []Statement) (Statement, bool) {
	var added []enumValue
	for i, statement := range statements {
		adds := addsEnumValue.MatchString(statement.SQL)
		if !adds && len(added) == 0 {
			continue
		}
		c := sqltext.Read(s.facts.Syntax, statement.SQL)
		if adds {
			add := c.Find(3, "add")
			added = append(added, enumValue{c.Name(add - 1), c.Name(c.Skip(add+2, "if", "not", "exists"))})
			continue
		}
		if c.Is(0, "comment") || c.Is(1, "type") {
			continue
		}
		for at, t := range c.Tokens {
			for _, v := range added {
				if t.Kind == sqltext.String && c.Name(at) == v.value && s.isOfEnum(c, at, v.enum, slices.Concat(s.statements, statements[:i])) {
					return statement, true
				}
			}
		}
	}
	return Statement{}, false
}

// isOfEnum reports whether the string at token at stands with the enum's name, or with a column that earlier statements give that type.
func (s *script) isOfEnum(c sqltext.Cursor, at int, enum string, earlier []Statement) bool {
	// Its clause starts after the last comma that is not within a list of strings, and takes in a cast.
	from, to := at, at+1
	for from > 0 && (!c.Is(from, ",") || c.At(from+1).Kind == sqltext.String) {
		from--
	}
	for c.Is(to, ":", ".") || c.Is(to-1, ":", ".") {
		to++
	}
	if names(c, from, to, enum) {
		return true
	}
	for _, statement := range earlier {
		table, columns := columnsOfType(sqltext.Read(s.facts.Syntax, statement.SQL), enum)
		for _, column := range columns {
			inserts := c.Is(0, "insert") && (names(c, 0, at, column) || c.Find(0, "values") < c.Find(0, "("))
			if names(c, 0, c.Len(), table) && (inserts || names(c, from, to, column)) {
				return true
			}
		}
	}
	return false
}

// columnsOfType returns the table that a statement makes or alters, and the columns to which it gives the type.
func columnsOfType(c sqltext.Cursor, typeName string) (table string, columns []string) {
	if !c.Is(0, "create", "alter") || !c.Is(1, "table") {
		return "", nil
	}
	at := c.Skip(2, "if", "not", "exists", "only")
	for c.Is(at+1, ".") {
		at += 2
	}
	for i := at + 2; i < c.Len(); i++ {
		if !names(c, i, i+1, typeName) {
			continue
		}
		column := i - 1
		if c.Is(column, ".") {
			column -= 2
		}
		if c.Is(column-2, "set") && c.Is(column-1, "data") {
			column -= 3
		} else if c.Is(column, "type") && !c.Is(column-1, "(", ",", "add", "column") {
			column--
		}
		if c.At(column).IsName() {
			columns = append(columns, c.Name(column))
		}
	}
	return c.Name(at), columns
}

// names reports whether one of the tokens from the first up to end is name.
func names(c sqltext.Cursor, first, end int, name string) bool {
	for i := first; i < end; i++ {
		if c.At(i).IsName() && c.Name(i) == name {
			return true
		}
	}
	return false
}
