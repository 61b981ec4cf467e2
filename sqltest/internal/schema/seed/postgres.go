package seed

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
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

// holdActions drops the keys for the time being: CASCADE, SET NULL and RESTRICT cannot be put off. Few need it, as most tables start empty.
func (d postgres) holdActions(keys []*catalog.ForeignKey) (undo []string, err error) {
	for _, key := range keys {
		if key.OnDelete == "NO ACTION" {
			continue
		}
		// A policy may hide rows from this query, and hides none from the key.
		found, err := d.query(fmt.Sprintf(`SELECT pg_get_constraintdef(oid), quote_nullable(obj_description(oid, 'pg_constraint'))
			FROM pg_catalog.pg_constraint WHERE conrelid = %s::regclass AND conname = %s AND EXISTS (SELECT FROM %s) AND (%t OR EXISTS (SELECT FROM %s))`,
			d.literal(key.Table.SQL), d.literal(key.Name), key.Parent.SQL, key.Table.RowSecurity, key.Table.SQL))
		if err != nil {
			return nil, err
		}
		if len(found) == 0 {
			continue
		}
		alter, name, definition, comment := "ALTER TABLE "+key.Table.SQL, d.quote(key.Name), found[0][0], found[0][1]
		if err := d.exec(alter + " DROP CONSTRAINT " + name); err != nil {
			return nil, err
		}
		if key.NotValid {
			// Adding it again will check no row. So a key with no action stands in, and checks those that the fixtures touch.
			standIn := fmt.Sprintf("FOREIGN KEY (%s) REFERENCES %s (%s)", d.quoteAll(key.Columns), key.Parent.SQL, d.quoteAll(key.Targets))
			if key.MatchFull {
				standIn += " MATCH FULL"
			}
			if err := d.exec(alter + " ADD CONSTRAINT " + name + " " + standIn + " INITIALLY DEFERRED NOT VALID"); err != nil {
				return nil, err
			}
			undo = append(undo, alter+" DROP CONSTRAINT "+name)
		}
		undo = append(undo, alter+" ADD CONSTRAINT "+name+" "+definition, "COMMENT ON CONSTRAINT "+name+" ON "+key.Table.SQL+" IS "+comment)
	}
	return undo, nil
}

func (d postgres) checkPutOff(undo []string) error {
	return d.attempt(strings.Join(append([]string{"SET CONSTRAINTS ALL IMMEDIATE"}, undo...), "; "))
}

func (d postgres) attempt(sql string) error {
	err := d.exec("SAVEPOINT fixture", sql, "RELEASE fixture")
	if rejection.Is(err) {
		return errors.Join(err, d.exec("ROLLBACK TO fixture"))
	}
	return err
}

// deleteFrom spares the tables that inherit from t. Its partitions are t itself.
func (postgres) deleteFrom(t *table) string {
	if t.Partitioning != nil {
		return "DELETE FROM " + t.SQL
	}
	return "DELETE FROM ONLY " + t.SQL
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

var copyEscapes = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`)

// appendCopy writes a cell of CSV, which is NULL or a text, in the text format of COPY.
func appendCopy(out []byte, c cell.Cell) []byte {
	if c.Kind == cell.Null {
		return append(out, `\N`...)
	}
	return append(out, copyEscapes.Replace(c.Text)...)
}

// culprit first tries each cell on its type, since a message about that names no column.
func (d postgres) culprit(t *table, r row, message string) *column {
	for i, c := range r.columns {
		if r.cells[i].Kind != cell.Text {
			continue
		}
		block := fmt.Sprintf("DECLARE v %s.%s%%TYPE := %s; BEGIN END", t.SQL, d.quote(c.Name), d.literal(r.cells[i].Text))
		if rejection.Is(d.attempt("DO " + d.literal(block))) {
			return c
		}
	}
	return d.culpritInMessage(t, message)
}
