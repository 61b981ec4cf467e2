package verify

import (
	"cmp"
	"context"
	"math"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

type mysql struct{}

// sequenceDatabase is where MariaDB prints the database's name in a default.
var sequenceDatabase = regexp.MustCompile("(nextval|lastval)\\(`[^`]+`\\.")

func (mysql) readCatalog(ctx context.Context, db Database) (*catalog.Catalog, error) {
	return catalog.Read(catalog.On(ctx, db.Conn), engine.MySQL, catalog.Everything)
}

// settingsQuery names them, since many of the others are counters.
func (mysql) settingsQuery() string {
	return `SHOW VARIABLES WHERE variable_name IN ('sql_mode', 'old_mode', 'sql_require_primary_key', 'sql_generate_invisible_primary_key', 'sql_safe_updates',
		'character_set_server', 'collation_server', 'time_zone', 'system_time_zone', 'lower_case_table_names', 'explicit_defaults_for_timestamp',
		'foreign_key_checks', 'check_constraint_checks', 'default_storage_engine', 'innodb_strict_mode', 'innodb_default_row_format', 'innodb_page_size',
		'innodb_instant_alter_column_allowed', 'alter_algorithm', 'old_alter_table', 'log_bin', 'log_bin_trust_function_creators')`
}

func (mysql) spelling(definition string) string {
	return respace(engine.MySQL, sequenceDatabase.ReplaceAllString(definition, "$1("), asWritten)
}

func (mysql) itemKey(name string) string { return name }

func (mysql) columnKey(name string) string { return strings.ToLower(name) }

func (mysql) holds(wider, t catalog.Type) bool { return holdsByCapacity(wider, t, mysqlCapacity) }

var (
	mysqlIntegerBits = map[string]int{"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64}
	// mysqlLengths are by what stands before "text" or "blob".
	mysqlLengths = map[string]int{"tiny": math.MaxUint8, "": math.MaxUint16, "medium": 1<<24 - 1, "long": unlimited}
)

func mysqlCapacity(t catalog.Type) capacity {
	if bits, ok := mysqlIntegerBits[t.Name]; ok {
		return integer(bits, t.Unsigned)
	}
	if size, ok := strings.CutSuffix(t.Name, "text"); ok {
		return capacity{family: texts, size: mysqlLengths[size]}
	}
	if size, ok := strings.CutSuffix(t.Name, "blob"); ok {
		return capacity{family: blobs, size: mysqlLengths[size]}
	}
	switch t.Name {
	case "decimal":
		return decimal(t)
	case "float":
		return capacity{family: floats, size: singleDigits}
	case "double":
		return capacity{family: floats, size: doubleDigits}
	case "char", "varchar":
		return capacity{family: texts, size: t.Size}
	case "binary", "varbinary":
		return capacity{family: blobs, size: t.Size}
	case "date":
		return capacity{family: instants}
	case "timestamp":
		return capacity{family: instants, size: 1, fraction: t.Size}
	case "datetime":
		return capacity{family: instants, size: 2, fraction: t.Size}
	case "time":
		return capacity{family: timesOfDay, fraction: t.Size}
	}
	return capacity{}
}

func (mysql) takeRow(ctx context.Context, db Database, t *catalog.Table, out engine.Rows) error {
	first := " LIMIT 1"
	if key := t.PrimaryKey(); key != nil {
		first = " ORDER BY " + strings.Join(quotedNames(engine.MySQL, key.Columns()), ", ") + first
	}
	err := db.Conn.Run(ctx, engine.Query{SQL: `SET @sqltest_checks = @@foreign_key_checks, foreign_key_checks = 0;
		SELECT * FROM ` + t.SQL + first + `; DELETE FROM ` + t.SQL + first}, out)
	return cmp.Or(err, db.exec(ctx, "SET foreign_key_checks = @sqltest_checks"))
}
