package mysql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/server"
)

// copyDatabase builds name from template's definitions and rows, since the server
// cannot copy a database. It handles what Inspect calls copyable.
func copyDatabase(admin server.Conn, name, template string) error {
	defaults, err := server.QueryRow(admin, "SELECT default_collation_name FROM information_schema.schemata WHERE schema_name = '"+template+"'")
	if err != nil {
		return err
	}
	if err := create(admin, name, "COLLATE "+quote(defaults[0])); err != nil {
		return err
	}
	c := copier{admin, name, template}
	if err := server.Exec(admin, "USE "+quote(name)+"; SET foreign_key_checks = 0, sql_mode = '"+copyMode+"'"); err != nil {
		return err
	}
	objects, err := server.Query(admin, "SHOW FULL TABLES FROM "+quote(template))
	if err != nil {
		return err
	}
	var tables, views []string
	for _, object := range objects {
		if object[1] == "VIEW" {
			views = append(views, object[0])
		} else if object[0] != noteTable {
			tables = append(tables, object[0])
		}
	}
	if err := c.tables(tables); err != nil {
		return err
	}
	// Triggers come after the rows, which must not fire them, and views after the functions that they call.
	if err := c.programs(); err != nil {
		return err
	}
	return c.views(views)
}

// copyMode takes the rows as they are, whatever mode let them in.
const copyMode = "NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES"

func settings(mode, collation string) string {
	return fmt.Sprintf("sql_mode = '%s', collation_connection = '%s'", mode, collation)
}

type copier struct {
	admin          server.Conn
	name, template string
}

// show returns the row that describes an object, with the copy's name for the template's.
func (c copier) show(kind, object string) ([]string, error) {
	row, err := server.QueryRow(c.admin, "SHOW CREATE "+kind+" "+quote(c.template)+"."+quote(object))
	for i := range row {
		row[i] = strings.ReplaceAll(row[i], quote(c.template), quote(c.name))
	}
	return row, err
}

func (c copier) tables(tables []string) error {
	// Generated columns take no value, and "*" would miss invisible ones.
	rows, err := server.Query(c.admin, "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = '"+c.template+
		"' AND COALESCE(generation_expression, '') = ''")
	if err != nil {
		return err
	}
	columns := map[string][]string{}
	for _, row := range rows {
		columns[row[0]] = append(columns[row[0]], quote(row[1]))
	}
	for _, table := range tables {
		shown, err := c.show("TABLE", table)
		if err != nil {
			return err
		}
		// With no index, the rows come in the order in which they are stored.
		fill := fmt.Sprintf("INSERT INTO %[1]s (%[2]s) SELECT %[2]s FROM %[3]s.%[1]s USE INDEX ()",
			quote(table), strings.Join(columns[table], ", "), quote(c.template))
		if err := server.Exec(c.admin, shown[1], fill); err != nil {
			return fmt.Errorf("copying table %s: %w", table, err)
		}
	}
	return nil
}

// programs copies routines and triggers, each under the settings that it was made with.
func (c copier) programs() error {
	programs, err := queryAll(c.admin,
		"SELECT routine_type, routine_name, collation_connection FROM information_schema.routines WHERE routine_schema = '"+c.template+"'",
		"SELECT 'TRIGGER', trigger_name, collation_connection FROM information_schema.triggers WHERE trigger_schema = '"+c.template+"' ORDER BY action_order")
	if err != nil {
		return err
	}
	for _, program := range programs {
		shown, err := c.show(program[0], program[1])
		if err == nil {
			err = server.Exec(c.admin, "SET "+settings(shown[1], program[2]), shown[2], "SET sql_mode = '"+copyMode+"'")
		}
		if err != nil {
			return fmt.Errorf("copying %s %s: %w", strings.ToLower(program[0]), program[1], err)
		}
	}
	return nil
}

// views copies views in passes, since one may need another.
func (c copier) views(views []string) error {
	for len(views) > 0 {
		var failure error
		before := len(views)
		views = slices.DeleteFunc(views, func(view string) bool {
			shown, err := c.show("VIEW", view)
			if err == nil {
				err = server.Exec(c.admin, "SET "+settings(copyMode, shown[3]), shown[1])
			}
			if err != nil {
				failure = fmt.Errorf("copying view %s: %w", view, err)
			}
			return err == nil
		})
		if len(views) == before {
			return failure
		}
	}
	return nil
}
