package rowmaker

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A table is one that is ready to take rows.
type table struct {
	*catalog.Table
	name    string
	columns []*column
	// names are those of the columns, and list is the same as SQL.
	names []string
	list  string
	keys  []*key
	// checks hold for every row. A rule of uniques is asked only once a row has broken it, since it reads the table.
	checks, uniques []*rule
	// triggers is the text of its triggers, and of the routines that they name.
	triggers string
	// reached has the names, in lower case, of all that a row and its parents may write to or call.
	reached map[string]bool
	// sequences are those that a row and its parents may draw on.
	sequences []*catalog.Sequence
}

type column struct {
	*catalog.Column
	cell  *cell.Column
	index int
	sql   string
	kind  kind
	// byDefault is the column's default or its domain's, or the constant that it is generated as.
	byDefault string
	// callsRoutine says that the default may have effects.
	callsRoutine bool
	required     bool
	// isUnique says that it is part of a unique key, and keyCount of how many foreign keys.
	isUnique bool
	keyCount int
}

func (c *column) hasDefault() bool { return c.byDefault != "" || c.Identity != catalog.NoIdentity }

// isNumbered reports whether the database counts the column's values.
func (c *column) isNumbered() bool { return c.Identity != catalog.NoIdentity || len(c.Sequences) > 0 }

// A key is a foreign key whose parent is in the catalog.
type key struct {
	*catalog.ForeignKey
	columns []*column
	// inCircle says that required keys lead from its parent back to its table.
	inCircle bool
}

func defaultOf(c *catalog.Column) string {
	text := c.Default
	for _, domain := range c.Type.Domains {
		text = cmp.Or(text, domain.Default)
	}
	if strings.EqualFold(text, "null") || strings.HasPrefix(text, "NULL::") {
		return ""
	}
	return text
}

func isRequired(t *catalog.Table, c *catalog.Column) bool {
	// SQLite lets a primary key be NULL, by an old mistake.
	primary := t.PrimaryKey()
	return c.NotNull || primary != nil && slices.Contains(primary.Columns(), c.Name) ||
		slices.ContainsFunc(c.Type.Domains, func(domain *catalog.UserType) bool { return domain.NotNull })
}

// isUnique reports whether no two rows of t have the same values in these columns.
func isUnique(t *catalog.Table, columns []string) bool {
	return slices.ContainsFunc(t.UniqueKeys(), func(key []string) bool {
		return !slices.ContainsFunc(key, func(name string) bool { return !slices.Contains(columns, name) })
	})
}

func (s *Schema) newTable(of *catalog.Table) *table {
	t := &table{Table: of, name: shownName(of)}
	var quoted []string
	for i, c := range of.Columns {
		next := &column{
			Column: c, cell: cell.NewColumn(s.syntax, c), index: i, sql: s.quote(c.Name),
			kind: s.dialect.kindOf(c.Type), byDefault: defaultOf(c), required: isRequired(of, c),
		}
		next.callsRoutine = slices.ContainsFunc(wordsOf(next.byDefault), func(word string) bool {
			return word == "nextval" || slices.ContainsFunc(s.catalog.Routines, func(r *catalog.Routine) bool { return strings.EqualFold(r.Name, word) })
		})
		t.columns, t.names, quoted = append(t.columns, next), append(t.names, c.Name), append(quoted, next.sql)
	}
	t.list = strings.Join(quoted, ", ")
	// A partition has the keys of its table.
	for level := of; level != nil; level = level.PartitionOf {
		for _, k := range level.ForeignKeys {
			t.addKey(k)
		}
	}
	s.readExpressions(t)
	s.addRules(t)
	t.triggers = s.triggerText(of)
	t.reached = s.uses.reach(strings.ToLower(of.Name))
	for _, sequence := range s.catalog.Sequences {
		if t.reached[strings.ToLower(sequence.Name)] {
			t.sequences = append(t.sequences, sequence)
		}
	}
	return t
}

// jsonReaders fail on a first argument that is no JSON.
var jsonReaders = strings.Fields(`json json_valid json_type json_extract jsonb_extract json_value json_query
	json_length json_array_length json_contains json_contains_path`)

// readExpressions finds the text columns that hold JSON, and the generated ones that are constant, as a subtype's tag in its key is.
func (s *Schema) readExpressions(t *table) {
	var expressions []string
	for _, c := range t.columns {
		if c.Generated != "" && s.columnsOf(t, c.Generated) == nil {
			c.byDefault = c.Generated
		}
		expressions = append(expressions, c.Generated)
	}
	for _, check := range t.Checks {
		expressions = append(expressions, check.Expression)
	}
	for _, index := range t.Indexes {
		for _, term := range index.Terms {
			expressions = append(expressions, term.SQL)
		}
	}
	tokens := sqltext.Read(s.syntax, strings.Join(expressions, "\n,"))
	for i := range tokens.Tokens {
		isRead := tokens.Is(i-1, "(") && tokens.Is(i-2, jsonReaders...) || tokens.Phrase(tokens.Skip(i+1, ")"), "- >", ": : json", ": : jsonb") != ""
		if c := columnAt(t, tokens, i); c != nil && c.kind == textKind && isRead {
			c.kind = jsonKind
		}
	}
}

func (t *table) addKey(of *catalog.ForeignKey) {
	if of.Parent == nil || slices.ContainsFunc(of.Targets, func(name string) bool { return of.Parent.Column(name) == nil }) {
		return
	}
	k := &key{ForeignKey: of, inCircle: isRequiredKey(of) && leadsTo(of.Parent, t.Table, map[*catalog.Table]bool{})}
	for _, name := range of.Columns {
		c := t.column(name)
		c.keyCount++
		k.columns = append(k.columns, c)
	}
	t.keys = append(t.keys, k)
}

func isRequiredKey(k *catalog.ForeignKey) bool {
	return !slices.ContainsFunc(k.Columns, func(name string) bool { return !isRequired(k.Table, k.Table.Column(name)) })
}

// leadsTo reports whether a row of from needs a row of to.
func leadsTo(from, to *catalog.Table, seen map[*catalog.Table]bool) bool {
	if from == to || from == nil || seen[from] {
		return from == to
	}
	seen[from] = true
	return slices.ContainsFunc(from.ForeignKeys, func(k *catalog.ForeignKey) bool { return isRequiredKey(k) && leadsTo(k.Parent, to, seen) })
}

func (s *Schema) triggerText(t *catalog.Table) string {
	var text strings.Builder
	for _, trigger := range t.Triggers {
		words := wordsOf(trigger.Definition)
		if trigger.Disabled || !slices.Contains(words, "insert") {
			continue
		}
		text.WriteString(trigger.Definition + "\n")
		for _, r := range s.catalog.Routines {
			if slices.Contains(words, strings.ToLower(r.Name)) {
				text.WriteString(r.Definition + "\n")
			}
		}
	}
	return text.String()
}

// column returns the one of exactly this name, or nil.
func (t *table) column(name string) *column {
	if at := slices.Index(t.names, name); at >= 0 {
		return t.columns[at]
	}
	return nil
}

// spelt returns the column that a name in any letter case means, or nil.
func (t *table) spelt(name string) *column {
	for _, means := range spellings {
		if at := slices.IndexFunc(t.names, func(own string) bool { return means(name, own) }); at >= 0 {
			return t.columns[at]
		}
	}
	return nil
}

// findColumn takes a name as a user writes it, which may be in quotes.
func (s *Schema) findColumn(t *table, name string) (*column, error) {
	c := t.spelt(name)
	if quoted := sqltext.Read(s.syntax, name); c == nil && quoted.Len() == 1 {
		c = t.spelt(quoted.Name(0))
	}
	switch {
	case c == nil:
		return nil, fmt.Errorf("%s has no column %q%s", t.name, source.Shorten(name, 60), source.Suggest(name, t.names))
	case c.Generated != "":
		return nil, fmt.Errorf("%s.%s is generated, so it takes no value; give the columns of %s", t.name, c.Name, c.Generated)
	}
	return c, nil
}

// mayDefer reports whether anything but a foreign key may refuse a row as late as its commit.
func (t *table) mayDefer() bool {
	return strings.Contains(t.triggers, "INITIALLY DEFERRED") || slices.ContainsFunc(t.Indexes, func(index *catalog.Index) bool { return index.Deferred })
}
