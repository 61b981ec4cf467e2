package catalog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// SQLite's pragmas say nothing of checks, expressions or deferral. Those are read from the
// statement that made the table. Names mean the same in any case, so tables are keyed in lower case.
type sqliteReader struct {
	*reader
	// primaryKeys has the columns of each table's, in its order.
	primaryKeys map[*Table][]string
}

func sqliteSteps(r *reader) []step {
	s := &sqliteReader{reader: r, primaryKeys: map[*Table][]string{}}
	return []step{
		{always, s.readTables},
		{Columns, s.readColumns},
		{Columns, s.readPrimaryKeys},
		{Indexes, s.readIndexes},
		{ForeignKeys, s.readForeignKeys},
		{Columns, s.readStatements},
		{Triggers, s.readTriggers},
		{Others, s.readOthers},
	}
}

func (s *sqliteReader) readTables() {
	for _, row := range s.rows(`SELECT lower(name), name, type, sql FROM sqlite_schema WHERE type IN ('table', 'view') ORDER BY name`) {
		t := &Table{Object: s.object("", row[1]), Visible: true, Definition: row[3]}
		switch {
		case row[2] == "view":
			t.Kind = View
		case strings.HasPrefix(t.Name, "sqlite_"), strings.HasPrefix(t.Name, "__turso_internal"):
			t.Kind = Internal
		case strings.HasPrefix(t.Definition, "CREATE VIRTUAL"):
			t.Kind = Virtual
		}
		s.addTable(row[0], t)
	}
}

// readColumns leaves out the hidden columns of virtual tables.
func (s *sqliteReader) readColumns() {
	kinds := "'table'"
	if s.parts&Views != 0 {
		kinds += ", 'view'"
	}
	s.eachTableRow(`SELECT lower(t.name), c.type, c.pk > 0, c.name, c."notnull", c.dflt_value FROM sqlite_schema t, pragma_table_xinfo(t.name) c
		WHERE t.type IN (`+kinds+`) AND c.hidden <> 1`, func(t *Table, row []string) {
		c := &Column{Type: builtinType(row[0])}
		var inKey bool
		s.scan(row[1:], &inKey, &c.Name, &c.NotNull, &c.Default)
		t.Columns = append(t.Columns, c)
		if inKey {
			s.primaryKeys[t] = append(s.primaryKeys[t], c.Name)
		}
	})
}

// readPrimaryKeys takes the order of a key from its index, since Turso tells it nowhere else. A key with no index is the rowid.
func (s *sqliteReader) readPrimaryKeys() {
	indexed := map[*Table][]string{}
	s.eachTableRow(`SELECT lower(t.name), c.name FROM sqlite_schema t, pragma_index_list(t.name) i, pragma_index_info(i.name) c
		WHERE t.type = 'table' AND i.origin = 'pk'`, func(t *Table, row []string) { indexed[t] = append(indexed[t], row[0]) })
	for t, key := range s.primaryKeys {
		if indexed[t] != nil {
			s.primaryKeys[t] = indexed[t]
			continue
		}
		t.Column(key[0]).Identity = ByDefault
		if s.parts&Indexes != 0 {
			t.Indexes = append(t.Indexes, &Index{Terms: []Term{s.term(key[0])}, Unique: true, Primary: true, Method: "btree"})
		}
	}
}

func (s *sqliteReader) term(column string) Term {
	return Term{Column: column, SQL: sqltext.QuoteName(s.dialect, column)}
}

func (s *sqliteReader) readIndexes() {
	statements := map[string]string{}
	for _, row := range s.rows(`SELECT name, sql FROM sqlite_schema WHERE type = 'index'`) {
		statements[row[0]] = row[1]
	}
	var index *Index
	var written []clause
	s.eachTableRow(`SELECT lower(t.name), i.name, i."unique", i.origin = 'pk', CASE WHEN c.cid >= 0 THEN c.name END
		FROM sqlite_schema t, pragma_index_list(t.name) i, pragma_index_info(i.name) c WHERE t.type = 'table' ORDER BY i.name, c.seqno`, func(t *Table, row []string) {
		if index == nil || index.Name != row[0] {
			index = &Index{Method: "btree", Definition: statements[row[0]]}
			s.scan(row, &index.Name, &index.Unique, &index.Primary)
			terms, rest := s.clause(index.Definition).group(0)
			written, index.Where = terms.items(), rest.part(1, rest.Len()).text()
			t.Indexes = append(t.Indexes, index)
		}
		term := s.term(row[3])
		if at := len(index.Terms); at < len(written) {
			term.SQL = written[at].text()
		}
		index.Terms = append(index.Terms, term)
	})
}

func (s *sqliteReader) readForeignKeys() {
	s.eachTableRow(`SELECT lower(t.name), k.seq, lower(k."table"), k."from", k."to", k."table", k.on_delete, k.on_update
		FROM sqlite_schema t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table' ORDER BY t.name, k.id DESC, k.seq`, func(t *Table, row []string) {
		if row[0] == "0" {
			key := &ForeignKey{Table: t, Parent: s.tables[row[1]]}
			s.scan(row[4:], &key.ParentName, &key.OnDelete, &key.OnUpdate)
			t.ForeignKeys = append(t.ForeignKeys, key)
		}
		key := t.ForeignKeys[len(t.ForeignKeys)-1]
		key.Targets = append(key.Targets, s.target(key, row[3]))
		key.Columns = append(key.Columns, cmp.Or(t.spelling(row[2]), row[2]))
	})
}

// target returns the parent's column for the next one of a key. A key that names none means the primary key.
func (s *sqliteReader) target(key *ForeignKey, written string) string {
	primaryKey := s.primaryKeys[key.Parent]
	switch {
	case written == "" && len(key.Targets) < len(primaryKey):
		return primaryKey[len(key.Targets)]
	case key.Parent == nil:
		return written
	}
	return cmp.Or(key.Parent.spelling(written), written, "rowid")
}

func (s *sqliteReader) readTriggers() {
	s.eachTableRow(`SELECT lower(tbl_name), name, sql FROM sqlite_schema WHERE type = 'trigger' ORDER BY name`, func(t *Table, row []string) {
		t.Triggers = append(t.Triggers, Trigger{Name: row[0], Definition: row[1]})
	})
}

func (s *sqliteReader) readStatements() {
	for _, t := range s.Tables {
		if t.Kind != Ordinary {
			continue
		}
		body, _ := s.clause(t.Definition).group(0)
		keys := slices.Clone(t.ForeignKeys)
		for i, item := range body.items() {
			// The columns come first, and then the constraints of the whole table.
			if i < len(t.Columns) {
				keys = s.readConstraints(t, t.Columns[i], item.part(1, item.Len()), keys)
			} else {
				keys = s.readConstraints(t, &Column{}, item, keys)
			}
		}
	}
}

// readConstraints reads one item of CREATE TABLE. keys are the foreign keys that are still
// to come, in the order written, and it returns those that are left after the item.
func (s *sqliteReader) readConstraints(t *Table, c *Column, item clause, keys []*ForeignKey) []*ForeignKey {
	name, key := "", &ForeignKey{}
	for i := 0; i < item.Len(); i++ {
		switch {
		case item.Is(i, "("):
			i = item.Closing(i)
		case item.Is(i, "constraint"):
			i++
			name = item.Name(i)
		case item.Is(i, "collate"):
			c.Collation = item.Name(i + 1)
		case item.Is(i, "as"):
			expression, _ := item.group(i)
			c.Generated, c.Default = expression.text(), ""
		case item.Is(i, "check") && s.parts&Checks != 0:
			expression, _ := item.group(i)
			t.Checks, name = append(t.Checks, expression.check(t, name)), ""
		case item.Is(i, "references") && len(keys) > 0:
			key, keys = keys[0], keys[1:]
			key.Name, name = name, ""
		case item.Phrase(i, "deferrable initially deferred") != "" && !item.Is(i-1, "not"):
			// Any other spelling is checked at once.
			key.Deferral = Deferral{Deferrable: true, Deferred: true}
		case item.Is(i, "primary", "unique", "null", "default", "check"):
			name = ""
		}
	}
	return keys
}
