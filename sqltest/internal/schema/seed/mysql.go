package seed

import "github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"

type mysql struct{ common }

func (mysql) transaction([]*input, []*catalog.ForeignKey) (begin, end []string, err error) {
	// Without the first mode, a value that does not fit is cut short; without the second, a key of 0 is replaced.
	return []string{
		"SET @sqltest_mode = @@sql_mode, @sqltest_checks = @@foreign_key_checks",
		"SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO', foreign_key_checks = 0, NAMES utf8mb4", "BEGIN",
	}, []string{"COMMIT", "SET sql_mode = @sqltest_mode, foreign_key_checks = @sqltest_checks"}, nil
}

func (mysql) insertInto(t *table, columns, rows string) string {
	return "INSERT INTO " + t.SQL + " (" + columns + ") VALUES " + rows
}

func (d mysql) culprit(t *table, _ row, message string) *column {
	return d.culpritInMessage(t, message)
}
