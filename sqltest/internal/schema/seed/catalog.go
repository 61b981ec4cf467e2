package seed

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type table struct {
	schema, name string
	// sql is the quoted name.
	sql string
	// visible says that the name alone means this table.
	visible bool
	view    bool
	// forcesPolicies says that row-level security holds for the table's owner too.
	forcesPolicies bool
	columns        []*column
	keys           []*foreignKey
}

type column struct {
	name     string
	declared string
	class    class
	// sequence gives the column's default on PostgreSQL.
	sequence string
}

type foreignKey struct {
	name             string
	child, parent    *table
	columns, targets []string
	deferrable       bool
}

// Each dialect has two queries. The first gives a row for each column: schema, table,
// visible, view, forces policies, column, type, sequence. The second gives one for each column
// of a foreign key: schema, table, key, column, the parent's schema, table and column, deferrable.
var catalogQueries = map[engine.Dialect][2]string{
	engine.PostgreSQL: {`
		SELECT n.nspname, c.relname, pg_table_is_visible(c.oid)::int, (c.relkind = 'v')::int, c.relforcerowsecurity::int, a.attname,
			format_type(coalesce(nullif(t.typbasetype, 0), t.oid), NULL) || CASE WHEN t.typtype IN ('e', 'c') THEN '?' ELSE '' END,
			coalesce(CASE WHEN a.attidentity <> '' THEN pg_get_serial_sequence(c.oid::regclass::text, a.attname) END,
				replace(substring(pg_get_expr(d.adbin, d.adrelid) FROM '^nextval[(]''(.*)''::regclass[)]$'), '''''', ''''))
		FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
			JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
			JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (c.oid, a.attnum)
		WHERE c.relkind IN ('r', 'p', 'v') AND n.nspname !~ '^pg_|^information_schema$' ORDER BY c.oid, a.attnum`, `
		SELECT n.nspname, c.relname, k.conname, a.attname, pn.nspname, p.relname, pa.attname, k.condeferrable::int
		FROM pg_constraint k CROSS JOIN unnest(k.conkey, k.confkey) WITH ORDINALITY AS u(child, parent, place)
			JOIN pg_class c ON c.oid = k.conrelid JOIN pg_namespace n ON n.oid = c.relnamespace
			JOIN pg_class p ON p.oid = k.confrelid JOIN pg_namespace pn ON pn.oid = p.relnamespace
			JOIN pg_attribute a ON (a.attrelid, a.attnum) = (c.oid, u.child) JOIN pg_attribute pa ON (pa.attrelid, pa.attnum) = (p.oid, u.parent)
		WHERE k.contype = 'f' AND k.conparentid = 0 ORDER BY k.oid, u.place`},
	engine.MySQL: {`
		SELECT '', table_name, 1, 0, 0, column_name, column_type, '' FROM information_schema.columns
		WHERE table_schema = DATABASE() ORDER BY table_name, ordinal_position`, `
		SELECT '', table_name, constraint_name, column_name, '', referenced_table_name, referenced_column_name, 0
		FROM information_schema.key_column_usage WHERE table_schema = DATABASE() AND referenced_table_schema = DATABASE()
		ORDER BY table_name, constraint_name, ordinal_position`},
	engine.SQLite: {`
		SELECT '', t.name, 1, t.type = 'view', 0, c.name, c.type, '' FROM sqlite_schema t, pragma_table_info(t.name) c
		WHERE t.type = 'table'`, `
		SELECT '', t.name, k.id, k."from", '', k."table",
			coalesce(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = k.seq + 1), 'rowid'), 0
		FROM sqlite_schema t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table' ORDER BY t.name, k.id, k.seq`},
}

type catalog []*table

func (l *loader) readCatalog() (catalog, error) {
	queries := catalogQueries[l.dialect]
	columns, err := l.query(queries[0])
	if err != nil {
		return nil, err
	}
	var tables catalog
	byName := map[[2]string]*table{}
	for _, r := range columns {
		t := byName[[2]string(r)]
		if t == nil {
			t = &table{schema: r[0], name: r[1], sql: l.quote(r[1]), visible: r[2] == "1", view: r[3] == "1", forcesPolicies: r[4] == "1"}
			if t.schema != "" {
				t.sql = l.quote(t.schema) + "." + t.sql
			}
			byName[[2]string(r)], tables = t, append(tables, t)
		}
		t.columns = append(t.columns, &column{name: r[5], declared: r[6], class: classOf(l.dialect, r[6]), sequence: r[7]})
	}
	keys, err := l.query(queries[1])
	for _, r := range keys {
		child, parent := byName[[2]string(r)], byName[[2]string(r[4:])]
		if parent == nil {
			parent = tables.find(r[5]) // SQLite gives the name as the key spells it
		}
		if child == nil || parent == nil {
			continue
		}
		if len(child.keys) == 0 || child.keys[len(child.keys)-1].name != r[2] {
			child.keys = append(child.keys, &foreignKey{name: r[2], child: child, parent: parent, deferrable: r[7] == "1"})
		}
		key := child.keys[len(child.keys)-1]
		key.columns, key.targets = append(key.columns, r[3]), append(key.targets, r[6])
	}
	return tables, err
}

func (l *loader) quote(name string) string { return sqltext.QuoteName(l.dialect, name) }

// spellings are the ways in which a written name may mean another, the strictest first.
var spellings = []func(written, name string) bool{
	func(written, name string) bool { return written == name },
	strings.EqualFold,
	func(written, name string) bool {
		return strings.EqualFold(strings.Join(strings.Fields(written), "_"), name)
	},
}

// only returns the one item that written means, or nil.
func only[T any](items []*T, written string, names ...func(*T) string) *T {
	for _, means := range spellings {
		for _, nameOf := range names {
			found := slices.DeleteFunc(slices.Clone(items), func(item *T) bool { return !means(written, nameOf(item)) })
			if len(found) == 1 {
				return found[0]
			}
		}
	}
	return nil
}

// find takes "table" or "schema.table".
func (c catalog) find(name string) *table {
	ifVisible := func(t *table) string {
		if t.visible {
			return t.name
		}
		return "\x00"
	}
	return only(c, name, ifVisible, func(t *table) string { return t.schema + "." + t.name }, func(t *table) string { return t.name })
}

var orderPrefix = regexp.MustCompile(`^\d+[-_. ]`)

// forFile returns the table that a file is named after.
func (c catalog) forFile(stem string) (*table, error) {
	for _, name := range []string{stem, orderPrefix.ReplaceAllString(stem, "")} {
		if t := c.find(name); t != nil {
			return t, nil
		}
	}
	var names []string
	for _, t := range c {
		if strings.EqualFold(t.name, stem) {
			return nil, fmt.Errorf("several tables are called %q; name the file as in %q", stem, strings.TrimPrefix(t.schema+"."+t.name, "."))
		}
		names = append(names, t.name)
	}
	return nil, fmt.Errorf("the file's name must be a table's, and the migrations make none called %q%s", stem, source.Suggest(stem, names))
}

func (t *table) column(name string) (*column, error) {
	var names []string
	for _, c := range t.columns {
		if c.name == name {
			return c, nil
		}
		names = append(names, c.name)
	}
	if c := only(t.columns, name, func(c *column) string { return c.name }); c != nil {
		return c, nil
	}
	return nil, fmt.Errorf("%s has no column %q%s", t.name, source.Shorten(name, 60), source.Suggest(name, names))
}
