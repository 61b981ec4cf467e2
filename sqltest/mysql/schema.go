package mysql

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// exactSession makes a connection read and write definitions and rows as they are stored.
// In any character set but binary, MySQL turns the emoji of an expression into question marks.
const exactSession = `SET NAMES utf8mb4;
	SET character_set_results = binary, sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', foreign_key_checks = 0, autocommit = 1,
	sql_select_limit = 18446744073709551615, sql_safe_updates = 0, sql_quote_show_create = 1, auto_increment_increment = 1, auto_increment_offset = 1,
	unique_checks = 1, completion_type = 0, sql_auto_is_null = 0, sql_big_selects = 1,
	lock_wait_timeout = 10 /*M!100201 , check_constraint_checks = 0, innodb_strict_mode = 0, max_statement_time = 0 */ /*M!101000 , explicit_defaults_for_timestamp = 1 */
	/*!80003 , information_schema_stats_expiry = 0, max_execution_time = 0, explicit_defaults_for_timestamp = 1 */`

// A schema is the definitions of a connection's database.
type schema struct {
	database, collation string
	// tables has the sequences first, since a default may name one.
	tables []*table
	// programs has the triggers of each table in the order in which they fire.
	programs []program
}

type table struct {
	name, create, engine string
	isSequence           bool
	estimatedRows        int
	// columns are those that take a value: not the generated ones, but the invisible ones too.
	columns []tableColumn
	// floatDefaults are the clauses of ALTER TABLE that set what create has rounded.
	floatDefaults []string
}

type tableColumn struct{ name, dataType, charset string }

// A program is a routine, a view or a trigger, with the settings that it was made under.
type program struct {
	kind, name, create                          string
	mode, charset, collation, databaseCollation string
	// table and event are a trigger's.
	table, event string
}

// queryAll joins the rows of queries. A UNION would fail where the catalog's columns differ in collation.
func queryAll(c server.Conn, queries ...string) ([][]string, error) {
	if len(queries) == 0 {
		return nil, nil
	}
	return server.Query(c, strings.Join(queries, ";"))
}

// readSchema leaves out the tables' columns. Its text is fit to run only in an [exactSession].
func readSchema(c server.Conn) (*schema, error) {
	rows, err := queryAll(c, "SELECT DATABASE(), @@collation_database",
		`SELECT table_name, table_type, engine, table_rows FROM information_schema.tables
			WHERE table_schema = DATABASE() AND table_name NOT IN ('`+noteTable+`', '`+xaTable+`') ORDER BY table_type <> 'SEQUENCE', CAST(table_name AS BINARY)`)
	if err != nil {
		return nil, err
	}
	s := &schema{database: rows[0][0], collation: rows[0][1]}
	var views []program
	var shows []string
	for _, row := range rows[1:] {
		if row[1] == "VIEW" {
			views = append(views, program{kind: "VIEW", name: row[0]})
			continue
		}
		estimate, _ := strconv.Atoi(row[3])
		s.tables = append(s.tables, &table{name: row[0], engine: row[2], isSequence: row[1] == "SEQUENCE", estimatedRows: estimate})
		shows = append(shows, "SHOW CREATE TABLE "+quote(row[0]))
	}
	shown, err := queryAll(c, shows...)
	if err != nil {
		return nil, err
	}
	for i, t := range s.tables {
		t.create = shown[i][1]
	}
	s.programs, err = readPrograms(c, views)
	return s, err
}

// readPrograms returns the routines, then the triggers, and then the views, which may call routines.
func readPrograms(c server.Conn, views []program) ([]program, error) {
	rows, err := queryAll(c,
		"SELECT routine_type, routine_name, '', '' FROM information_schema.routines WHERE routine_schema = DATABASE() ORDER BY 1, 2",
		`SELECT 'TRIGGER', trigger_name, event_object_table, event_manipulation FROM information_schema.triggers
			WHERE trigger_schema = DATABASE() ORDER BY action_order, trigger_name`)
	if err != nil {
		return nil, err
	}
	var programs []program
	for _, row := range rows {
		programs = append(programs, program{kind: row[0], name: row[1], table: row[2], event: row[3]})
	}
	programs = append(programs, views...)
	var shows []string
	for _, p := range programs {
		shows = append(shows, "SHOW CREATE "+p.kind+" "+quote(p.name))
	}
	shown, err := queryAll(c, shows...)
	if err != nil {
		return nil, err
	}
	for i, row := range shown {
		p := &programs[i]
		if p.kind == "VIEW" {
			p.create, p.charset, p.collation = row[1], row[2], row[3]
		} else {
			p.mode, p.create, p.charset, p.collation, p.databaseCollation = row[1], row[2], row[3], row[4], row[5]
		}
	}
	return programs, nil
}

func readCatalog(c server.Conn, parts catalog.Part, names ...string) (*catalog.Catalog, error) {
	return catalog.Read(func(sql string) ([][]string, error) { return server.Query(c, sql) }, engine.MySQL, parts, names...)
}

func (s *schema) readColumns(c server.Conn) error {
	read, err := readCatalog(c, catalog.Columns)
	if err != nil {
		return err
	}
	columns := map[string][]tableColumn{}
	for _, t := range read.Tables {
		for _, column := range t.Columns {
			if column.Generated == "" {
				columns[t.Name] = append(columns[t.Name], tableColumn{column.Name, column.Type.Name, column.Charset})
			}
		}
	}
	for _, t := range s.tables {
		t.columns = columns[t.name]
		if err := t.readFloatDefaults(c); err != nil {
			return err
		}
	}
	return nil
}

// counterOption is a table's next AUTO_INCREMENT, which is left out when it is 1.
var counterOption = regexp.MustCompile(`(?m)^(\) ENGINE=\w+.*?) AUTO_INCREMENT=(\d+)`)

var floatDefault = regexp.MustCompile("(?m)^  (`(?:[^`]|``)+`) float\\b.*? DEFAULT '?(-?[0-9][-+.0-9e]*)")

// readFloatDefaults finds the defaults that the table's text rounds, to six digits.
func (t *table) readFloatDefaults(c server.Conn) error {
	for _, match := range floatDefault.FindAllStringSubmatch(t.create, -1) {
		exact, err := readDefault(c, quote(t.name), match[1])
		if err != nil {
			return err
		}
		if shown, _ := strconv.ParseFloat(match[2], 32); shown != exact {
			t.floatDefaults = append(t.floatDefaults, fmt.Sprintf("ALTER %s SET DEFAULT %.17e", match[1], exact))
		}
	}
	return nil
}

// readDefault needs a row even from an empty table. MySQL gives a value to the first query, and MariaDB to the second.
func readDefault(c server.Conn, table, column string) (float64, error) {
	for _, query := range []string{"SELECT DEFAULT(%[2]s) * 1e0, count(*) FROM %[1]s", "SELECT DEFAULT(%[2]s) * 1e0 FROM (SELECT %[2]s, count(*) FROM %[1]s) AS one"} {
		row, err := server.QueryRow(c, fmt.Sprintf(query, table, column))
		if err != nil {
			return 0, err
		}
		if row[0] != "" {
			return strconv.ParseFloat(row[0], 64)
		}
	}
	return 0, fmt.Errorf("the server does not tell the default of %s.%s", table, column)
}

// alter returns the statement that makes changes. Any ALTER TABLE rounds the defaults of FLOAT columns, unless it sets them.
func (t *table) alter(changes ...string) string {
	return "ALTER TABLE " + quote(t.name) + " " + strings.Join(slices.Concat(changes, t.floatDefaults), ", ")
}

// isGarbled reports whether the table's text may have a question mark for an emoji, or another wrong
// byte: the server prints the members of an ENUM and plain defaults in a smaller character set.
func (t *table) isGarbled() bool {
	return strings.ContainsFunc(t.create, func(r rune) bool { return r == '?' || r >= utf8.RuneSelf })
}

// fill returns the statement that copies the rows from the same table of the template.
func (t *table) fill(template, where string) string {
	var names []string
	for _, c := range t.columns {
		names = append(names, quote(c.name))
	}
	list := strings.Join(names, ", ")
	if where == "" && !t.isSequence {
		where = storedOrder
	}
	return "INSERT INTO " + quote(t.name) + " (" + list + ") SELECT " + list + " FROM " + quote(template) + "." + quote(t.name) + where
}

// storedOrder makes a query give the rows in the order in which they are stored.
const storedOrder = " USE INDEX ()"
