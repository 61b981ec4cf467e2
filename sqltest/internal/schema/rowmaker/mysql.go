package rowmaker

import (
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type mysql struct {
	ordinary
	// hasReturning is true of MariaDB.
	hasReturning bool
}

func newMySQL(query catalog.Querier) (dialect, error) {
	rows, err := query("SELECT VERSION()")
	if err != nil {
		return nil, err
	}
	return mysql{hasReturning: strings.Contains(rows[0][0], "MariaDB")}, nil
}

func (mysql) kindOf(t catalog.Type) kind {
	switch {
	case t.Declared == "tinyint(1)":
		return booleanKind
	case t.Labels != nil:
		return enumKind
	case shapes[t.Name] != "":
		return shapeKind
	}
	return kinds[t.Name]
}

func (mysql) literal(k kind, text string) string {
	switch k {
	case integerKind, decimalKind, booleanKind:
		return text
	case bitsKind:
		return "b'" + text + "'"
	case bytesKind:
		return "X'" + hex.EncodeToString([]byte(text)) + "'"
	case shapeKind:
		return "ST_GeomFromText('" + text + "')"
	default:
		return sqltext.QuoteString(engine.MySQL, text)
	}
}

var mysqlCasts = map[kind]string{dateKind: "DATE", timestampKind: "DATETIME(6)", timeKind: "TIME(6)", bitsKind: "UNSIGNED"}

func (mysql) typed(c *column, sql string) string {
	switch {
	case c.Charset != "":
		return "CONVERT((" + sql + ") USING " + c.Charset + ") COLLATE " + c.Collation
	case mysqlCasts[c.kind] != "":
		return "CAST((" + sql + ") AS " + mysqlCasts[c.kind] + ")"
	}
	return "(" + sql + ")"
}

func (mysql) indexed(term catalog.Term) string {
	sql := strings.TrimSuffix(term.SQL, " DESC")
	name := sqltext.QuoteName(engine.MySQL, term.Column)
	if length, hasPrefix := strings.CutPrefix(sql, name+"("); hasPrefix {
		return "LEFT(" + name + ", " + length
	}
	return sql
}

func (d mysql) insert(t *table, columns, values []string) string {
	sql := "INSERT INTO " + t.SQL + " " + parenthesized(columns) + " VALUES " + parenthesized(values)
	if d.hasReturning {
		sql += " RETURNING " + t.list
	}
	return sql
}

func (d mysql) lastKey() string {
	if d.hasReturning {
		return ""
	}
	return "LAST_INSERT_ID()"
}

// keyForZero is what MySQL has stored for a 0 in an AUTO_INCREMENT column.
const keyForZero = "IF(@@sql_mode LIKE '%NO_AUTO_VALUE_ON_ZERO%', 0, LAST_INSERT_ID())"

var mysqlBreaches = map[string]breach{
	"1048": nullBreach, "1364": nullBreach, "1062": uniqueBreach, "1586": uniqueBreach, "1452": keyBreach,
	"3819": checkBreach, "4025": checkBreach, "1526": checkBreach, // MySQL's, MariaDB's, and a partition's bounds
	"1054": codeBreach, "1146": codeBreach, "1305": codeBreach, // no such column, table or routine
}

func (mysql) breach(e *engine.Error) breach { return mysqlBreaches[e.Code] }

var autoIncrement = regexp.MustCompile(`\n\) ENGINE=\w+ AUTO_INCREMENT=(\d+)`)

// nextKey does not ask information_schema, where MySQL keeps an old value for a day.
func (mysql) nextKey(query catalog.Querier, t *table, _ *column) (string, error) {
	rows, err := query("SHOW CREATE TABLE " + t.SQL)
	if err != nil {
		return "", err
	}
	if found := autoIncrement.FindStringSubmatch(rows[0][1]); found != nil {
		return found[1], nil
	}
	return "1", nil
}

// burnsKeys is true, since only an ALTER, which commits, sets a counter back.
func (mysql) burnsKeys() bool { return true }
