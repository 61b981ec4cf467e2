package seed

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

type sqlite struct{ common }

func (d sqlite) transaction([]*input, []*catalog.ForeignKey) (begin, end []string, err error) {
	was, err := d.query("PRAGMA foreign_keys")
	if err != nil {
		return nil, nil, err
	}
	return []string{"PRAGMA foreign_keys = OFF", "BEGIN"}, []string{"COMMIT", "PRAGMA foreign_keys = " + was[0][0]}, nil
}

func (sqlite) insertInto(t *table, columns, rows string) string {
	if columns == "" {
		return "INSERT INTO " + t.SQL + " DEFAULT VALUES"
	}
	return "INSERT INTO " + t.SQL + " (" + columns + ") VALUES " + rows
}

// culprit reads what follows "constraint failed": columns, an expression, or the name of a check or an index.
func (d sqlite) culprit(t *table, _ row, message string) *column {
	_, subject, found := strings.Cut(message, "constraint failed: ")
	if !found {
		return t.columnInMessage(message)
	}
	for name, text := range d.constraints(t) {
		if subject == name || subject == "index '"+name+"'" {
			return t.firstNamed(text, wholeWord)
		}
	}
	return t.firstNamed(strings.ReplaceAll(subject, t.Name+".", ""), wholeWord)
}
