package mysql

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/hazard"
	"github.com/go-sqltest/sqltest/sqltest/internal/server"
)

// definitionQueries give what the server runs when a statement uses a name: the
// name, the SQL, whether only a write runs it, and whether no rollback can hide it.
var definitionQueries = []string{
	"SELECT routine_name, routine_definition, 0, routine_definition IS NULL FROM information_schema.routines WHERE routine_schema = DATABASE()",
	"SELECT event_object_table, action_statement, 1, 0 FROM information_schema.triggers WHERE trigger_schema = DATABASE()",
	"SELECT table_name, view_definition, 0, 0 FROM information_schema.views WHERE table_schema = DATABASE()",
	"SELECT table_name, column_default, 1, 0 FROM information_schema.columns WHERE table_schema = DATABASE() AND column_default LIKE '%(%'",
	"SELECT table_name, '', 1, 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND engine <> 'InnoDB'",
	"SELECT table_name, '', 1, 1 FROM information_schema.statistics WHERE table_schema = DATABASE() AND index_type = 'FULLTEXT'",
}

// queryAll joins the rows of queries. A UNION would fail where the catalog's columns differ in collation.
func queryAll(c server.Conn, queries ...string) ([][]string, error) {
	return server.Query(c, strings.Join(queries, ";"))
}

// oddObjectsQuery counts what a copy would get wrong: sequences, versioned tables,
// events, packages, views that no longer work, and tables that stand for others.
const oddObjectsQuery = `SELECT
	(SELECT count(*) FROM information_schema.tables WHERE table_schema = DATABASE() AND (table_type NOT IN ('BASE TABLE', 'VIEW')
		OR table_type = 'VIEW' AND table_comment <> 'VIEW' OR engine NOT IN ('InnoDB', 'MyISAM', 'Aria', 'MEMORY')))
	+ (SELECT count(*) FROM information_schema.events WHERE event_schema = DATABASE())
	+ (SELECT count(*) FROM information_schema.routines WHERE routine_schema = DATABASE() AND routine_type NOT IN ('FUNCTION', 'PROCEDURE'))`

func (c *conn) Inspect() (*server.Contents, error) {
	odd, err := server.QueryRow(c, oddObjectsQuery)
	if err != nil {
		return nil, err
	}
	rows, err := queryAll(c, definitionQueries...)
	if err != nil {
		return nil, err
	}
	contents := &server.Contents{Copyable: odd[0] == "0"}
	for _, row := range rows {
		contents.Definitions = append(contents.Definitions, hazard.Definition{Name: row[0], SQL: row[1], OnWrite: row[2] == "1", Opaque: row[3] == "1"})
	}
	tables, err := server.Query(c, "SELECT table_name FROM information_schema.columns WHERE table_schema = DATABASE() AND extra LIKE '%auto_increment%'")
	if err != nil {
		return nil, err
	}
	var counters []counter
	for _, table := range tables {
		next := counter{table: table[0], word: strings.ToLower(table[0])}
		next.hidden = strings.Contains(next.word, "`") || slices.ContainsFunc(contents.Definitions, func(d hazard.Definition) bool { return next.isIn(d.SQL) })
		if next.value, err = next.read(c); err != nil {
			return nil, err
		}
		counters = append(counters, next)
	}
	contents.Undo = func(c server.Conn, writes []string) error { return undo(c, counters, writes) }
	return contents, nil
}

// A counter is a table's AUTO_INCREMENT, which a rollback leaves as it is.
type counter struct {
	table, word, value string
	// hidden says that a write may reach the table without naming it.
	hidden bool
}

func (n counter) isIn(sql string) bool { return strings.Contains(strings.ToLower(sql), n.word) }

var autoIncrement = regexp.MustCompile(`(?m)^\) .*?\bAUTO_INCREMENT=(\d+)`)

// read asks SHOW CREATE TABLE, since MySQL's information_schema answers from a cache.
func (n counter) read(c server.Conn) (string, error) {
	shown, err := server.QueryRow(c, "SHOW CREATE TABLE "+quote(n.table))
	if err != nil {
		return "", err
	}
	if !strings.Contains(shown[1], "\n) ENGINE=") {
		return "", nil // Some values of sql_mode hide a table's options.
	}
	if match := autoIncrement.FindStringSubmatch(shown[1]); match != nil {
		return match[1], nil
	}
	return "1", nil
}

func undo(c server.Conn, counters []counter, writes []string) error {
	c.(*conn).mustBegin = false
	if err := server.Exec(c, "ROLLBACK; DO LAST_INSERT_ID(0)"); err != nil || len(writes) == 0 {
		return err
	}
	for _, n := range counters {
		if !n.hidden && !slices.ContainsFunc(writes, n.isIn) {
			continue
		}
		now, err := n.read(c)
		switch {
		case err != nil:
		case now == "":
			err = errors.New("the server does not show AUTO_INCREMENT")
		case now != n.value:
			err = server.Exec(c, "ALTER TABLE "+quote(n.table)+" AUTO_INCREMENT = "+n.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *conn) Residue() (server.Residue, error) {
	// A savepoint outlasts its statement only in a transaction.
	if err := server.Exec(c, "SAVEPOINT sqltest"); err != nil {
		return server.Residue{}, err
	}
	inTransaction := server.Exec(c, "RELEASE SAVEPOINT sqltest") == nil
	row, err := server.QueryRow(c, "SELECT LAST_INSERT_ID()")
	if err != nil {
		return server.Residue{}, err
	}
	residue := server.Residue{Lost: inTransaction}
	if row[0] != "0" {
		residue.Resume = "DO LAST_INSERT_ID(" + row[0] + ")"
	}
	return residue, nil
}
