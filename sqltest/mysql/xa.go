package mysql

import (
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// xaTable lists the XA transactions that a database's users have left prepared. Those outlive their
// connection and stop a drop, and the server does not say whose they are. The table is made for the first.
const xaTable = "sqltest_xa"

const xaLiteral = `(?:_\w+\s*)?(?:[xb]?'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"|0x[0-9a-f]+|\d+)`

// xaStatement finds a verb and the parts of an id. It may find one in a comment too, so the server has the last word.
var xaStatement = regexp.MustCompile(`(?is)\bxa\s+(prepare|commit|rollback)\s*(` + xaLiteral + `)(?:\s*,\s*(` + xaLiteral + `)(?:\s*,\s*(` + xaLiteral + `))?)?`)

// trackXA calls run, which sends sql and reports whether that went well, and keeps [xaTable] in step with it.
// beside gives another connection. If that fails, a later drop does, and says so.
func (d *driver) trackXA(to server.Target, sql string, beside func(func(server.Conn) error) error, run func() (succeeded bool)) {
	var statements [][]string
	if mentionsXA(sql) {
		statements = xaStatement.FindAllStringSubmatch(sql, -1)
	}
	if w := d.watcherOf(to.Database); w != nil && len(w.storedXA) > 0 && calls.MatchString(sql) {
		statements = append(statements, w.storedXA...)
	}
	if len(statements) == 0 || to.Database == "" {
		run()
		return
	}
	var before map[string]bool
	_ = beside(func(c server.Conn) error {
		before = listPrepared(c)
		return nil
	})
	succeeded := run()
	_ = beside(func(c server.Conn) error {
		after := listPrepared(c)
		for _, s := range statements {
			id, err := readXID(c, s[2], s[3], s[4])
			prepares := strings.EqualFold(s[1], "prepare")
			// On MySQL the list takes a right of its own. Without it, the statement's outcome has to do.
			ran := succeeded && hasStatement(sql, s[0])
			isOurs, isGone := ran && prepares, ran && !prepares
			if before != nil && after != nil {
				isOurs, isGone = prepares && after[id] && !before[id], !after[id]
			}
			if err == nil && (isOurs || isGone) {
				noteXID(c, to.Database, id, isOurs)
			}
		}
		return nil
	})
}

var calls = regexp.MustCompile(`(?i)\bcall\b`)

// findStoredXA returns what [xaStatement] finds in the procedures of a schema.
func findStoredXA(s *schema) (statements [][]string) {
	for _, p := range s.programs {
		statements = append(statements, xaStatement.FindAllStringSubmatch(p.create, -1)...)
	}
	return statements
}

// hasStatement reports whether a statement of script starts with the given text.
func hasStatement(script, start string) bool {
	for s := range sqltext.Statements(engine.MySQL, script) {
		if strings.HasPrefix(s.SQL, start) {
			return true
		}
	}
	return false
}

// mentionsXA keeps the regular expression from most SQL, which may be large.
func mentionsXA(sql string) bool {
	for i := 0; i+2 < len(sql); i++ {
		if sql[i]|' ' == 'x' && sql[i+1]|' ' == 'a' && sql[i+2] <= ' ' {
			return true
		}
	}
	return false
}

// xid spells an id as a statement takes it.
func xid(global, branch, format string) string {
	return "X'" + hex.EncodeToString([]byte(global)) + "',X'" + hex.EncodeToString([]byte(branch)) + "'," + format
}

var wellFormedXID = regexp.MustCompile(`^X'[0-9a-f]*',X'[0-9a-f]*',\d+$`)

// readXID has the server read the literals of an id.
func readXID(c server.Conn, global, branch, format string) (string, error) {
	if branch == "" {
		branch = "''"
	}
	if format == "" {
		format = "1"
	}
	row, err := server.QueryRow(c, "SELECT CAST("+global+" AS BINARY), CAST("+branch+" AS BINARY), "+format+" + 0")
	if err != nil {
		return "", err
	}
	return xid(row[0], row[1], row[2]), nil
}

// listPrepared returns nil if the user may not ask.
func listPrepared(c server.Conn) map[string]bool {
	rows, err := server.Query(c, "XA RECOVER")
	if err != nil {
		return nil
	}
	ids := map[string]bool{}
	for _, row := range rows {
		format, data := row[0], row[3]
		if size, _ := strconv.Atoi(row[1]); size <= len(data) {
			ids[xid(data[:size], data[size:], format)] = true
		}
	}
	return ids
}

func noteXID(c server.Conn, database, id string, isPrepared bool) {
	table, value := quote(database)+"."+xaTable, "X'"+hex.EncodeToString([]byte(id))+"'"
	sql := "DELETE FROM " + table + " WHERE id = " + value
	if isPrepared {
		sql = "CREATE TABLE IF NOT EXISTS " + table + " (id VARBINARY(300) PRIMARY KEY); REPLACE INTO " + table + " VALUES (" + value + ")"
	}
	_ = server.Exec(c, sql+"; COMMIT") // There is no table to delete from, as a rule.
}

// rollBackPrepared ends the XA transactions that a database has listed, and no others.
func rollBackPrepared(admin server.Conn, database string) {
	table := quote(database) + "." + xaTable
	// There is no such table, as a rule. In a transaction, which the URL's autocommit may start, no XA statement runs.
	rows, _ := server.Query(admin, "SELECT id FROM "+table+"; COMMIT")
	if len(rows) == 0 {
		return
	}
	// Until the server has noticed that its connection has gone, a transaction is not for another to end.
	_ = endAll(admin, inDatabase(database))
	for _, row := range rows {
		if wellFormedXID.MatchString(row[0]) {
			_ = server.Exec(admin, "XA ROLLBACK "+row[0]) // The drop tells whether it mattered.
			noteXID(admin, database, row[0], false)
		}
	}
}
