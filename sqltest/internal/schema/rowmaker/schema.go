package rowmaker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Schema is what is known of a database's tables. Many Makers may use it at once.
type Schema struct {
	dialect dialect
	syntax  engine.Dialect
	catalog *catalog.Catalog
	tables  map[*catalog.Table]func() *table
	uses    uses
	// definers are the names whose use may change the schema.
	definers map[string]bool
	// solutions holds the []choice that the server has accepted, by the question that it was asked.
	solutions sync.Map
}

// Read reads the schema of the database that conn leads to.
func Read(ctx context.Context, conn engine.Conn, syntax engine.Dialect) (*Schema, error) {
	query := catalog.On(ctx, conn)
	d, err := dialectOf(syntax, query)
	if err != nil {
		return nil, err
	}
	const parts = catalog.Indexes | catalog.ForeignKeys | catalog.Checks | catalog.Sequences | catalog.Partitions | catalog.Triggers | catalog.Routines
	c, err := catalog.Read(query, syntax, parts)
	if err != nil {
		return nil, fmt.Errorf("cannot read the schema: %w", err)
	}
	s := &Schema{dialect: d, syntax: syntax, catalog: c, tables: map[*catalog.Table]func() *table{}, uses: usesOf(c)}
	s.definers = s.uses.definers()
	for _, t := range c.Tables {
		s.tables[t] = sync.OnceValue(func() *table { return s.newTable(t) })
	}
	return s, nil
}

// Tables returns those that hold rows of their own, but for partitions, which get theirs through their table.
func (s *Schema) Tables() []*catalog.Table {
	return slices.DeleteFunc(slices.Clone(s.catalog.Tables), func(t *catalog.Table) bool {
		return t.Kind != catalog.Ordinary || t.PartitionOf != nil
	})
}

// NameOf returns a table's name as a [Request] takes it.
func NameOf(t *catalog.Table) []string {
	if t.Schema == "" {
		return []string{t.Name}
	}
	return []string{t.Schema, t.Name}
}

// Split returns the parts of a table's name that is one string, such as shop."Item".
func (s *Schema) Split(name string) []string {
	if slices.ContainsFunc(s.catalog.Tables, func(t *catalog.Table) bool { return t.Name == name }) {
		return []string{name}
	}
	parts := []string{""}
	// SQLite's lexer takes every dialect's quotes.
	for token := range sqltext.Tokens(engine.SQLite, name) {
		switch last := &parts[len(parts)-1]; {
		case token.Is("."):
			parts = append(parts, "")
		case *last != "":
			return []string{name}
		default:
			*last = sqltext.Unquote(engine.SQLite, token)
		}
	}
	return parts
}

// shownName is how messages call a table.
func shownName(t *catalog.Table) string {
	if t.Visible {
		return t.Name
	}
	return t.Schema + "." + t.Name
}

// spellings are the ways in which a written name may mean another, the strictest first.
var spellings = []func(written, name string) bool{func(written, name string) bool { return written == name }, strings.EqualFold}

func (s *Schema) find(name []string) (*table, error) {
	written := strings.Join(name, ".")
	for _, means := range spellings {
		var found []*catalog.Table
		for _, t := range s.catalog.Tables {
			if len(name) == 1 && t.Visible && means(name[0], t.Name) || len(name) == 2 && means(name[0], t.Schema) && means(name[1], t.Name) {
				found = append(found, t)
			}
		}
		switch {
		case len(found) > 1:
			return nil, fmt.Errorf("%q could be the table %q or %q", written, shownName(found[0]), shownName(found[1]))
		case len(found) == 1 && (found[0].Kind == catalog.View || found[0].Kind == catalog.MaterializedView):
			return nil, fmt.Errorf("%s is a view; give rows to the tables that it reads", written)
		case len(found) == 1:
			return s.tables[found[0]](), nil
		}
	}
	return nil, errors.New(s.noTable(name))
}

func (s *Schema) noTable(name []string) string {
	written := strings.Join(name, ".")
	message := fmt.Sprintf("there is no table %q", source.Shorten(written, 80))
	var known []string
	for _, t := range s.catalog.Tables {
		if strings.EqualFold(t.Name, name[len(name)-1]) {
			return fmt.Sprintf("%s; did you mean %q?", message, shownName(t))
		}
		known = append(known, shownName(t), strings.Join(NameOf(t), "."))
	}
	if known == nil {
		return message + "; the database has none yet"
	}
	return message + source.Suggest(written, known)
}

func (s *Schema) quote(name string) string { return sqltext.QuoteName(s.syntax, name) }
