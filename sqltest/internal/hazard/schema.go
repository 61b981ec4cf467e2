package hazard

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Definition is SQL that the database runs when a statement uses a name.
type Definition struct {
	// Name is a table, view, type or function. "" is for every statement.
	Name string
	SQL  string
	// OnWrite limits it to statements that write, as for a default or a trigger.
	OnWrite bool
	// Opaque is for what no SQL describes, such as a deferred constraint or a C function.
	Opaque bool
}

// A Schema knows the hazards behind each name of a database. It is immutable.
type Schema struct {
	dialect     engine.Dialect
	read, write map[string]Set
}

// NewSchema follows the definitions through each other.
func NewSchema(dialect engine.Dialect, definitions []Definition) *Schema {
	s := &Schema{dialect, map[string]Set{}, map[string]Set{}}
	texts := make([]text, len(definitions))
	for i, d := range definitions {
		texts[i].scan(dialect, d.SQL, true)
		if d.Opaque && !words[dialect][d.Name].Has(Random) {
			texts[i].found |= Autocommit
		}
	}
	for changed := true; changed; {
		changed = false
		add := func(to map[string]Set, name string, found Set) {
			changed = changed || found&^to[name] != 0
			to[name] |= found
		}
		for i, d := range definitions {
			name := strings.ToLower(d.Name)
			add(s.write, name, s.resolve(&texts[i], true))
			if !d.OnWrite {
				add(s.read, name, s.resolve(&texts[i], false))
			}
		}
	}
	return s
}

// resolve adds to t's own hazards those behind its names.
func (s *Schema) resolve(t *text, writing bool) Set {
	found := t.found | s.read[""]
	for _, name := range t.names {
		found |= s.read[name]
	}
	if writing || found.Has(Writes) {
		found |= s.write[""]
		for _, name := range t.names {
			found |= s.write[name]
		}
	}
	return found
}

// Examine returns the hazards of one statement.
func (s *Schema) Examine(sql string, args []engine.Arg) Statement {
	var t text
	t.scan(s.dialect, sql, false)
	for _, arg := range args {
		t.found |= literal(s.dialect, arg.Value.Text)
	}
	return Statement{Set: s.resolve(&t, false), Control: t.control, Unsorted: t.scans && !t.sortedAtTop}
}
