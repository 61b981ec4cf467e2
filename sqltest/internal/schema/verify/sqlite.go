package verify

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type sqlite struct{}

// readCatalog does without the columns of views if one of them is broken, which SQLite allows.
func (sqlite) readCatalog(ctx context.Context, db Database) (*catalog.Catalog, error) {
	c, err := catalog.Read(catalog.On(ctx, db.Conn), engine.SQLite, catalog.Everything)
	if rejectionOf(err) != nil {
		c, err = catalog.Read(catalog.On(ctx, db.Conn), engine.SQLite, catalog.Everything&^catalog.Views)
	}
	if err != nil {
		return nil, err
	}
	markShadows(c.Tables)
	return c, nil
}

// shadowEndings follow the name of a virtual table in those of the tables that FTS and R*Tree keep for it.
var shadowEndings = strings.Fields("config content data docsize idx segdir segments stat node parent rowid")

// markShadows tells those tables from the user's, since a made-up row in one would corrupt the index.
func markShadows(tables []*catalog.Table) {
	for _, virtual := range tables {
		if virtual.Kind != catalog.Virtual {
			continue
		}
		for _, t := range tables {
			if ending, ok := strings.CutPrefix(t.Name, virtual.Name+"_"); ok && slices.Contains(shadowEndings, ending) {
				t.Kind = catalog.Internal
			}
		}
	}
}

func (sqlite) settingsQuery() string { return "" }

// spelling ignores letter case and quotes: SQLite keeps a definition as it was written, and adds quotes when a table is renamed.
func (sqlite) spelling(definition string) string {
	return respace(engine.SQLite, definition, func(t sqltext.Token) string {
		if t.Kind == sqltext.String {
			return t.Text
		}
		return strings.ToLower(sqltext.Unquote(engine.SQLite, t))
	})
}

func (s sqlite) itemKey(name string) string { return s.spelling(name) }

func (sqlite) columnKey(name string) string { return strings.ToLower(name) }

// holds goes by affinity, since SQLite enforces no size.
func (sqlite) holds(wider, t catalog.Type) bool { return sqliteAffinity(wider) >= sqliteAffinity(t) }

// The affinities, from the one that is meant for the fewest values to the one that keeps any as it is.
const (
	integerAffinity = iota
	numericAffinity
	textAffinity
	noAffinity
)

func sqliteAffinity(t catalog.Type) int {
	has := func(part string) bool { return strings.Contains(t.Name, part) }
	switch {
	case has("int"), has("bool"):
		return integerAffinity
	case has("char"), has("clob"), has("text"):
		return textAffinity
	case has("blob"), t.Name == "", t.Name == "any":
		return noAffinity
	}
	return numericAffinity
}

func (sqlite) takeRow(ctx context.Context, db Database, t *catalog.Table, out engine.Rows) error {
	key := "rowid"
	if primary := t.PrimaryKey(); primary != nil && mentions(t.Definition, "without") {
		key = strings.Join(quotedNames(engine.SQLite, primary.Columns()), ", ")
	}
	enforced, err := db.query(ctx, "PRAGMA foreign_keys")
	if err != nil || len(enforced) == 0 {
		return err
	}
	err = db.Conn.Run(ctx, engine.Query{SQL: `PRAGMA foreign_keys = OFF;
		DELETE FROM ` + t.SQL + ` WHERE (` + key + `) = (SELECT ` + key + ` FROM ` + t.SQL + ` LIMIT 1) RETURNING *`}, out)
	return cmp.Or(err, db.exec(ctx, "PRAGMA foreign_keys = "+enforced[0][0]))
}
