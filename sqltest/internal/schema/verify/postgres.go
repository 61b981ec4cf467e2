package verify

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type postgres struct{}

// readCatalog fixes the settings by which the server prints a definition.
func (postgres) readCatalog(ctx context.Context, db Database) (*catalog.Catalog, error) {
	err := db.exec(ctx, `BEGIN; SET LOCAL ROLE NONE; SET LOCAL search_path = public; SET LOCAL TimeZone = 'UTC';
		SET LOCAL DateStyle = 'ISO'; SET LOCAL IntervalStyle = 'postgres'; SET LOCAL jit = off`)
	if err != nil {
		return nil, err
	}
	c, err := catalog.Read(catalog.On(ctx, db.Conn), engine.PostgreSQL, catalog.Everything)
	return c, cmp.Or(err, db.exec(ctx, "COMMIT"))
}

// settingsQuery leaves out what differs each time that a server is started, such as its port.
func (postgres) settingsQuery() string {
	return `SELECT name, setting FROM pg_catalog.pg_settings WHERE context IN ('user', 'superuser') AND source NOT IN ('default', 'override', 'client')
		UNION ALL SELECT name, default_version FROM pg_catalog.pg_available_extensions
		UNION ALL SELECT 'locale', concat_ws(' ', encoding, datcollate, datctype) FROM pg_catalog.pg_database WHERE datname = current_database()
		UNION ALL SELECT 'rights', concat(rolsuper, rolcreaterole, rolbypassrls) FROM pg_catalog.pg_roles WHERE rolname = current_user
		ORDER BY 1, 2`
}

// A list of strings after IN is printed in the first way, and in the second once the server has
// read that text again, as it does when the column's type is changed.
var (
	castArray   = regexp.MustCompile(`\((ARRAY\[(?:'(?:[^']|'')*'::character varying(?:, )?)+\])\)::text\[\]`)
	castElement = regexp.MustCompile(`\(('(?:[^']|'')*'::character varying)\)::text`)
)

func (postgres) spelling(definition string) string {
	definition = castElement.ReplaceAllString(castArray.ReplaceAllString(definition, "$1"), "$1")
	return respace(engine.PostgreSQL, definition, func(t sqltext.Token) string {
		// The server prints only a routine's body in dollar quotes.
		if t.Kind == sqltext.String && strings.HasPrefix(t.Text, "$") {
			return respace(engine.PostgreSQL, sqltext.Unquote(engine.PostgreSQL, t), asWritten)
		}
		return t.Text
	})
}

func (postgres) itemKey(name string) string { return name }

func (postgres) columnKey(name string) string { return name }

func (postgres) holds(wider, t catalog.Type) bool {
	// These take values of exactly their size.
	if slices.Contains([]string{"bit", "vector", "halfvec", "sparsevec"}, wider.Name) && wider.Size != 0 && wider.Size != t.Size {
		return false
	}
	return holdsByCapacity(wider, t, postgresCapacity)
}

func postgresCapacity(t catalog.Type) capacity {
	fraction := 6
	if strings.Contains(t.Declared, "(") {
		fraction = t.Size
	}
	switch t.Name {
	case "smallint":
		return integer(16, false)
	case "integer":
		return integer(32, false)
	case "bigint":
		return integer(64, false)
	case "numeric":
		return decimal(t)
	case "real":
		return capacity{family: floats, size: singleDigits}
	case "double precision":
		return capacity{family: floats, size: doubleDigits}
	case "text", "citext", "character varying", "varchar", "character", "bpchar":
		return capacity{family: texts, size: cmp.Or(t.Size, unlimited)}
	case "bytea":
		return capacity{family: blobs}
	case "date":
		return capacity{family: instants}
	case "timestamp without time zone":
		return capacity{family: instants, size: 1, fraction: fraction}
	case "timestamp with time zone":
		return capacity{family: instants, size: 2, fraction: fraction}
	case "time without time zone":
		return capacity{family: timesOfDay, fraction: fraction}
	case "time with time zone":
		return capacity{family: timesOfDay, size: 1, fraction: fraction}
	case "json", "jsonb":
		return capacity{family: documents}
	}
	return capacity{}
}

// takeRow passes foreign keys only for a superuser.
func (postgres) takeRow(ctx context.Context, db Database, t *catalog.Table, out engine.Rows) error {
	err := db.Conn.Run(ctx, engine.Query{SQL: `BEGIN;
		DO $$ BEGIN SET LOCAL session_replication_role = replica; EXCEPTION WHEN insufficient_privilege THEN NULL; END $$;
		DELETE FROM ` + t.SQL + ` WHERE (tableoid, ctid) = (SELECT tableoid, ctid FROM ` + t.SQL + ` LIMIT 1) RETURNING *`}, out)
	return cmp.Or(err, db.exec(ctx, "COMMIT"))
}
