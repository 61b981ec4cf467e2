package verify

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// A Schema is that of one version. It never changes, so checks may share it.
type Schema struct {
	catalog *catalog.Catalog
	dialect engine.Dialect
	rules   dialectRules
}

// ReadSchema returns the schema that db has now.
func ReadSchema(ctx context.Context, db Database) (*Schema, error) {
	rules, ok := dialects[db.Dialect]
	if !ok {
		return nil, catalog.ErrNoCatalog
	}
	c, err := rules.readCatalog(ctx, db)
	if err != nil {
		return nil, fmt.Errorf("reading the schema: %w", err)
	}
	isBookkeeping := func(t *catalog.Table) bool {
		return t != nil && (t.Kind == catalog.Internal || migrations.IsVersionTable(db.Sets, t.Name))
	}
	for _, t := range c.Tables {
		if isBookkeeping(t) {
			dropSequencesOf(c, t)
		}
	}
	c.Tables = slices.DeleteFunc(c.Tables, isBookkeeping)
	c.Others = slices.DeleteFunc(c.Others, func(o catalog.Other) bool { return isBookkeeping(o.Table) })
	return &Schema{catalog: c, dialect: db.Dialect, rules: rules}, nil
}

func dropSequencesOf(c *catalog.Catalog, t *catalog.Table) {
	for _, column := range t.Columns {
		c.Sequences = slices.DeleteFunc(c.Sequences, func(s *catalog.Sequence) bool { return slices.Contains(column.Sequences, s) })
	}
}

// nameOf returns a name as people write it.
func nameOf(o catalog.Object) string {
	if o.Schema == "" || o.Schema == "public" {
		return o.Name
	}
	return o.Schema + "." + o.Name
}

// kindOf returns the word for a table.
func kindOf(t *catalog.Table) string {
	switch t.Kind {
	case catalog.View:
		return "view"
	case catalog.MaterializedView:
		return "materialized view"
	case catalog.Foreign:
		return "foreign table"
	default:
		return "table"
	}
}
