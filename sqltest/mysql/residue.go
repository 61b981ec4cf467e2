package mysql

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

var createsTable = regexp.MustCompile(`(?i)^\s*create\s+(or\s+replace\s+)?table\b`)

// textSeen keeps of a connection's statements what the server cannot be asked.
type textSeen struct {
	hints         server.Hints
	tablesCreated int
	// namesConnection says that one may have read the connection's id.
	namesConnection bool
}

// add returns the hints of sql alone.
func (t *textSeen) add(sql string) server.Hints {
	if createsTable.MatchString(sql) {
		t.tablesCreated++
	}
	hints := nameHints(nil).Hints(sql)
	t.hints |= hints
	t.namesConnection = t.namesConnection || strings.Contains(sql, "CONNECTION_ID") || strings.Contains(sql, "connection_id")
	return hints
}

// variableQueries count the connection's user variables, on MariaDB and on MySQL, where that takes a right.
var variableQueries = []string{
	"SELECT count(*) FROM information_schema.user_variables",
	"SELECT count(*) + (NOT @@performance_schema) FROM performance_schema.user_variables_by_thread WHERE thread_id = PS_CURRENT_THREAD_ID()",
}

// Residue relies on c having served this case alone, so that its counters are the setups'.
func (c *conn) Residue() (server.Residue, error) {
	lost, err := c.findLoss()
	if lost != "" || err != nil {
		return server.Residue{Lost: lost}, err
	}
	row, err := server.QueryRow(c, "SELECT LAST_INSERT_ID()")
	if err != nil {
		return server.Residue{}, err
	}
	var residue server.Residue
	if row[0] != "0" {
		residue.Resume = "DO LAST_INSERT_ID(" + row[0] + ")"
	}
	residue.Readable, err = c.findReadable()
	return residue, err
}

// findReadable returns the hints of the SQL that could tell c from a new connection.
func (c *conn) findReadable() (server.Hints, error) {
	// The server does not list named locks. None is taken, nor a variable set, but by text that was sent or stored.
	named := c.sent.hints
	s, err := readSchema(c)
	if err != nil {
		return 0, err
	}
	for _, hints := range hintsOf(s.programs) {
		named |= hints
	}
	readable := named & server.NamedLock
	if named.Has(server.ReadsSettings) && mayHaveVariables(c) {
		readable |= server.ReadsSettings
	}
	if slices.ContainsFunc(s.tables, func(t *table) bool { return t.isSequence }) {
		readable |= server.ReadsSequence
	}
	return readable, nil
}

// findLoss returns why a new connection would behave otherwise whatever it ran, or "".
func (c *conn) findLoss() (string, error) {
	ran, err := readCounters(c)
	if err != nil {
		return "", err
	}
	if ran == nil {
		return ran.irreversible(), nil
	}
	if kind := ran.first("analyze", "optimize", "flush"); kind != "" {
		return "a setup ran " + statementName(kind), nil
	}
	if what := ran.sessionState(c.setsAtDial, c.sent.tablesCreated); what != "" {
		return "a setup " + what, nil
	}
	// A savepoint outlasts its statement only in a transaction.
	if err := server.Exec(c, "SAVEPOINT sqltest"); err != nil {
		return "", err
	}
	if server.Exec(c, "RELEASE SAVEPOINT sqltest") == nil {
		return "a setup left a transaction open", nil
	}
	return "", nil
}

func mayHaveVariables(c querier) bool {
	for _, query := range variableQueries {
		if rows, err := c.Query(query); err == nil && len(rows) == 1 {
			return rows[0][0] != "0"
		}
	}
	return true
}
