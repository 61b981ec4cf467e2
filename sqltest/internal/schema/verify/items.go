package verify

import (
	"fmt"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// An item is one thing in a schema, in words.
type item struct {
	// name says what it is too, as in "column users.email".
	name string
	// table is the name of the item that it is a part of, or "".
	table      string
	definition string
}

// items lists all that counts in the schema. The order of a table's columns is not among it.
func (s *Schema) items() []item {
	var items []item
	for _, e := range s.catalog.Extensions {
		items = append(items, item{name: "extension " + e.Name, definition: "VERSION " + e.Version})
	}
	for _, t := range s.catalog.Tables {
		items = append(items, tableItems(t)...)
	}
	for _, u := range s.catalog.UserTypes {
		items = append(items, item{name: typeName(u), definition: typeDefinition(u)})
	}
	for _, q := range s.catalog.Sequences {
		options := fmt.Sprintf("START %d INCREMENT %d MINVALUE %d MAXVALUE %d CACHE %d", q.Start, q.Increment, q.Min, q.Max, q.Cache)
		items = append(items, item{name: "sequence " + nameOf(q.Object), definition: words(options, when(q.Cycles, "CYCLE"))})
	}
	for _, r := range s.catalog.Routines {
		definition := r.Definition
		if !strings.HasPrefix(definition, "CREATE") {
			definition = words(labelled("RETURNS", r.Returns), definition)
		}
		items = append(items, item{name: fmt.Sprintf("%s %s(%s)", strings.ToLower(r.Kind), nameOf(r.Object), r.Arguments), definition: definition})
	}
	for _, o := range s.catalog.Others {
		other := item{name: o.Name, definition: o.Definition}
		if o.Table != nil {
			other.table = tableName(o.Table)
		}
		items = append(items, other)
	}
	return items
}

func tableName(t *catalog.Table) string { return kindOf(t) + " " + nameOf(t.Object) }

func typeName(u *catalog.UserType) string { return "type " + nameOf(u.Object) }

func tableItems(t *catalog.Table) []item {
	table, on := tableName(t), " on "+nameOf(t.Object)
	items := []item{{name: table, definition: tableDefinition(t)}}
	add := func(name, definition string) { items = append(items, item{name, table, definition}) }
	// What has no name of its own goes by its definition.
	addConstraint := func(kind, name, definition string) {
		if name == "" {
			add("constraint "+definition+on, "")
			return
		}
		add(kind+" "+name+on, definition)
	}

	// A view's columns follow from its query.
	if t.Kind == catalog.Ordinary || t.Kind == catalog.Foreign {
		for _, c := range t.Columns {
			add("column "+nameOf(t.Object)+"."+c.Name, columnDefinition(c))
		}
	}
	for _, index := range t.Indexes {
		name := index.Name
		if strings.HasPrefix(name, "sqlite_autoindex_") {
			name = "" // It is numbered by its place in the table's statement.
		}
		addConstraint(indexKind(index), name, indexDefinition(index))
	}
	for _, key := range t.ForeignKeys {
		addConstraint("foreign key", key.Name, foreignKeyDefinition(key))
	}
	for _, check := range t.Checks {
		addConstraint("check", check.Name, checkDefinition(check))
	}
	for _, trigger := range t.Triggers {
		add("trigger "+trigger.Name+on, words(trigger.Definition, when(trigger.Disabled, "(disabled)")))
	}
	if t.RowSecurity {
		add("row-level security"+on, "")
	}
	if t.ForcesRowSecurity {
		add("forcing of row-level security"+on, "")
	}
	for _, p := range t.Policies {
		add("policy "+p.Name+on, words(when(p.Restrictive, "AS RESTRICTIVE"), "FOR", p.Command, "TO", strings.Join(p.Roles, ", "),
			labelled("USING", p.Using), labelled("WITH CHECK", p.WithCheck)))
	}
	for _, grant := range t.Grants {
		add("grant of "+grant+on, "")
	}
	if t.Partitioning != nil {
		for _, p := range t.Partitioning.Partitions {
			add("partition "+p.Name+" of "+nameOf(t.Object), p.Bound)
		}
	}
	return items
}

func tableDefinition(t *catalog.Table) string {
	switch {
	case t.Partitioning != nil:
		return "PARTITION BY " + t.Partitioning.Method + " " + termList(t.Partitioning.Key)
	case t.Kind == catalog.Ordinary:
		return ""
	}
	return t.Definition
}

func columnDefinition(c *catalog.Column) string {
	return words(
		c.Type.Declared,
		labelled("COLLATE", c.Collation),
		when(c.NotNull, "NOT NULL"),
		when(!strings.EqualFold(c.Default, "NULL"), labelled("DEFAULT", c.Default)),
		labelled("ON UPDATE", c.OnUpdate),
		labelled("GENERATED ALWAYS AS", c.Generated),
		when(c.Identity == catalog.ByDefault, "(numbered by default)"),
		when(c.Identity == catalog.Always, "GENERATED ALWAYS AS IDENTITY"),
	)
}

func indexKind(index *catalog.Index) string {
	switch {
	case index.Primary:
		return "primary key"
	case index.Definition != "" && !strings.HasPrefix(index.Definition, "CREATE"):
		return "constraint"
	}
	return "index"
}

func indexDefinition(index *catalog.Index) string {
	if index.Definition != "" {
		return words(index.Definition, when(index.Invalid, "(invalid)"))
	}
	return words(
		when(index.Primary, "PRIMARY KEY"),
		when(index.Unique && !index.Primary, "UNIQUE"),
		when(index.Method != "btree", strings.ToUpper(index.Method)),
		termList(index.Terms),
	)
}

func termList(terms []catalog.Term) string {
	var texts []string
	for _, term := range terms {
		texts = append(texts, term.SQL)
	}
	return list(texts)
}

func foreignKeyDefinition(key *catalog.ForeignKey) string {
	parent := key.ParentName
	if key.Parent != nil {
		parent = nameOf(key.Parent.Object)
	}
	return words(
		"FOREIGN KEY", list(key.Columns), "REFERENCES", parent, list(key.Targets),
		when(key.MatchFull, "MATCH FULL"),
		when(key.OnDelete != "NO ACTION", "ON DELETE "+key.OnDelete),
		when(key.OnUpdate != "NO ACTION", "ON UPDATE "+key.OnUpdate),
		when(key.Deferrable, "DEFERRABLE"),
		when(key.Deferred, "INITIALLY DEFERRED"),
		when(key.NotValid, "NOT VALID"),
	)
}

func checkDefinition(check *catalog.Check) string {
	return words("CHECK ("+check.Expression+")", when(check.NotValid, "NOT VALID"))
}

func typeDefinition(u *catalog.UserType) string {
	switch u.Kind {
	case catalog.Enum:
		return "ENUM " + list(quoted(u.Labels))
	case catalog.Composite:
		return list(u.Fields)
	case catalog.Domain:
		definition := words("DOMAIN OVER", u.Under, when(u.NotNull, "NOT NULL"), labelled("DEFAULT", u.Default))
		for _, check := range u.Checks {
			definition = words(definition, "CONSTRAINT", check.Name, checkDefinition(check))
		}
		return definition
	default:
		return labelled("RANGE OF", u.Under)
	}
}
