package seed

import (
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

type mysql struct{ common }

func (mysql) transaction([]*input, []*catalog.ForeignKey) (begin, end []string, err error) {
	// Without the first mode, a value that does not fit is cut short; without the second, a key of 0 is replaced.
	return []string{
		"SET @sqltest_mode = @@sql_mode, @sqltest_checks = @@foreign_key_checks",
		"SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO', foreign_key_checks = 0, NAMES utf8mb4", "BEGIN",
	}, []string{"COMMIT", "SET sql_mode = @sqltest_mode, foreign_key_checks = @sqltest_checks"}, nil
}

func (mysql) classOf(t catalog.Type) class { return classByName(t.Declared) }

func (d mysql) convert(c cell, to *column) (cell, error) {
	if to.class == timeClass {
		c.text = withoutZone(c.text)
	}
	return d.common.convert(c, to)
}

// withoutZone returns a time that has a zone in UTC. MariaDB reads none.
func withoutZone(text string) string {
	if len(text) <= len(time.DateTime) {
		return text
	}
	t, err := time.Parse(time.RFC3339Nano, strings.Replace(text, " ", "T", 1))
	if err != nil {
		return text
	}
	return t.UTC().Format("2006-01-02 15:04:05.999999")
}

func (mysql) insertInto(t *table, columns, rows string) string {
	return "INSERT INTO " + t.SQL + " (" + columns + ") VALUES " + rows
}

func (d mysql) culprit(t *table, _ row, message string) *column {
	return d.culpritInMessage(t, message)
}
