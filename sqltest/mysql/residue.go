package mysql

import (
	"regexp"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

var createsTable = regexp.MustCompile(`(?i)^\s*create\s+(or\s+replace\s+)?table\b`)

// notice keeps of a statement what Residue cannot ask the server.
func (s *session) notice(sql string) {
	if createsTable.MatchString(sql) {
		s.tablesCreated++
	}
	s.sent |= nameHints(nil).Hints(sql)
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
	named := c.sent
	s, err := readSchema(c)
	if err != nil {
		return 0, err
	}
	for _, hints := range hintsOf(s.programs) {
		named |= hints
	}
	readable := named & server.NamedLock
	if named.Has(server.ReadsSettings) && c.mayHaveVariables() {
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
	switch kind := ran.first(append([]string{"analyze", "optimize", "xa_start", "flush"}, sessionChanges...)...); {
	case err != nil:
		return "", err
	case ran == nil:
		return ran.irreversible(), nil
	case kind != "":
		return "a setup ran " + statementName(kind), nil
	case ran["set_option"] > c.setsAtDial:
		return "a setup changed a setting or a variable", nil
	case ran["create_table"] > c.tablesCreated: // MySQL has no counter for temporary tables.
		return "a setup may have made a temporary table", nil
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

func (c *conn) mayHaveVariables() bool {
	for _, query := range variableQueries {
		if row, err := server.QueryRow(c, query); err == nil {
			return row[0] != "0"
		}
	}
	return true
}
