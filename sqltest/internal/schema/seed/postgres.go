package seed

import (
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

type postgres struct{ session }

// transaction puts the checks off, as a table's owner may. Only a superuser may turn them off.
func (d postgres) transaction(inputs []*input, keys []*catalog.ForeignKey) (begin, end []string, err error) {
	begin = []string{"BEGIN"}
	for _, key := range keys {
		if !key.Deferrable {
			alter := "ALTER TABLE " + key.Table.SQL + " ALTER CONSTRAINT " + d.quote(key.Name)
			begin, end = append(begin, alter+" DEFERRABLE"), append(end, alter+" NOT DEFERRABLE")
		}
	}
	for _, in := range inputs {
		if alter := "ALTER TABLE " + in.table.SQL; in.table.ForcesRowSecurity {
			begin, end = append(begin, alter+" NO FORCE ROW LEVEL SECURITY"), append(end, alter+" FORCE ROW LEVEL SECURITY")
		}
	}
	return append(begin, "SET CONSTRAINTS ALL DEFERRED"), append(end, "COMMIT"), nil
}

func (d postgres) checkPutOff() error { return d.attempt("SET CONSTRAINTS ALL IMMEDIATE") }

func (d postgres) attempt(sql string) error {
	err := d.exec("SAVEPOINT fixture", sql, "RELEASE fixture")
	if isRejection(err) {
		return errors.Join(err, d.exec("ROLLBACK TO fixture"))
	}
	return err
}

func (postgres) classOf(t catalog.Type) class {
	switch {
	case t.Element != nil:
		return arrayClass
	case t.User != nil: // it may have any name
		return otherClass
	}
	return classByName(t.Name)
}

func (postgres) convert(c cell, _ *column) (cell, error) { return c, nil }

func (postgres) appendBytes(out []byte, data string) []byte {
	return append(hex.AppendEncode(append(out, `E'\\x`...), []byte(data)), '\'')
}

func (postgres) copies(in *input) bool {
	return formatOf(in.Path) == csvFormat && in.table.Kind != catalog.View
}

func (postgres) insertInto(t *table, columns, rows string) string {
	if columns == "" {
		return "INSERT INTO " + t.SQL + " DEFAULT VALUES"
	}
	return "INSERT INTO " + t.SQL + " (" + columns + ") OVERRIDING SYSTEM VALUE VALUES " + rows
}

func (d postgres) advanceSequences(t *table) error {
	for _, c := range t.columns {
		sequence := c.counter()
		if sequence == nil || c.class != numberClass || sequence.Increment < 0 {
			continue
		}
		highest := "max(" + d.quote(c.Name) + ")::bigint"
		err := d.exec(fmt.Sprintf("SELECT setval(%[1]s, %[2]s) FROM %[3]s HAVING %[2]s >= (SELECT last_value FROM %[4]s)",
			d.literal(sequence.SQL), highest, t.SQL, sequence.SQL))
		if err != nil {
			return fmt.Errorf("cannot advance the sequence %s: %w", sequence.Name, err)
		}
	}
	return nil
}

// culprit first tries each cell on its type, since a message about that names no column.
func (d postgres) culprit(t *table, r row, message string) *column {
	for i, c := range r.columns {
		if r.cells[i].kind != textCell {
			continue
		}
		block := fmt.Sprintf("DECLARE v %s.%s%%TYPE := %s; BEGIN END", t.SQL, d.quote(c.Name), d.literal(r.cells[i].text))
		if isRejection(d.attempt("DO " + d.literal(block))) {
			return c
		}
	}
	return d.culpritInMessage(t, message)
}
