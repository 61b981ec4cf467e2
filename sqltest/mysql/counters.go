package mysql

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// counters say how many statements of each kind a connection has run. The server
// counts those of triggers, routines and dynamic SQL too, and those that failed.
type counters map[string]int

// markCounters is run on each new connection. If its count is gone, FLUSH STATUS has reset them all.
const markCounters = "SHOW ERRORS"

// readCounters returns nil if they cannot be trusted. It changes nothing in the session.
func readCounters(c querier) (counters, error) {
	rows, err := c.Query("SHOW SESSION STATUS LIKE 'Com%'")
	if err != nil {
		return nil, err
	}
	// Compression sorts after the counters. Without it, a setting has cut the answer short or garbled it.
	complete := slices.ContainsFunc(rows, func(row []string) bool { return row[0] == "Compression" })
	found := parseCounters(rows)
	if !complete || found["show_errors"] == 0 {
		return nil, nil
	}
	return found, nil
}

func parseCounters(status [][]string) counters {
	found := counters{}
	for _, row := range status {
		kind, isCounter := strings.CutPrefix(row[0], "Com_")
		if n, _ := strconv.Atoi(row[1]); isCounter && n > 0 {
			found[kind] = n
		}
	}
	return found
}

var (
	// rowWrites change rows and AUTO_INCREMENT, and nothing else.
	rowWrites = []string{"insert", "insert_select", "replace", "replace_select", "update", "update_multi", "delete", "delete_multi", "load", "truncate"}
	// sessionChanges leave something in the connection, and nothing in the database.
	sessionChanges = []string{"set_role", "change_db", "lock_tables", "prepare_sql", "ha_open", "create_temporary_table"}
	// harmless statements do nothing that is not counted by itself. So do those that start with show_ or stmt_.
	harmless = []string{
		"select", "do", "begin", "commit", "rollback", "savepoint", "rollback_to_savepoint", "release_savepoint", "set_option",
		"call_procedure", "compound_sql", "execute_sql", "execute_immediate", "dealloc_sql", "signal", "resignal", "get_diagnostics",
		"unlock_tables", "ha_read", "ha_close", "drop_temporary_table", "checksum", "empty_query", "admin_commands", "help",
	}
)

// first returns the first of kinds that has run, or "".
func (n counters) first(kinds ...string) string {
	for _, kind := range kinds {
		if n[kind] > 0 {
			return kind
		}
	}
	return ""
}

// irreversible returns why a restore cannot undo what has run, or "". A kind that we do not know counts.
func (n counters) irreversible() string {
	if n == nil {
		return "the server's counters were reset or hidden"
	}
	for _, kind := range slices.Sorted(maps.Keys(n)) {
		known := slices.Contains(harmless, kind) || slices.Contains(rowWrites, kind) || slices.Contains(sessionChanges, kind)
		if !known && !strings.HasPrefix(kind, "show_") && !strings.HasPrefix(kind, "stmt_") {
			return "it ran " + statementName(kind)
		}
	}
	return ""
}

// sessionState returns what a connection has done that a new one would lack, or "". sets and tablesCreated
// are how many SET and CREATE TABLE statements are known to have left nothing of the kind.
func (n counters) sessionState(sets, tablesCreated int) string {
	switch kind := n.first(append([]string{"xa_start"}, sessionChanges...)...); {
	case n == nil:
		return "reset or hid the server's counters"
	case kind != "":
		return "ran " + statementName(kind)
	case n["set_option"] > sets:
		return "changed a setting or a variable"
	case n["create_table"] > tablesCreated: // MySQL has no counter for temporary tables.
		return "may have made a temporary table"
	}
	return ""
}

// rowCounts are how many rows a connection has tried to write, in any table. They leave out those of cascades.
type rowCounts struct {
	// changed are those that were updated or deleted.
	inserted, changed int
}

func readRowCounts(c querier) (counts rowCounts, err error) {
	rows, err := c.Query("SHOW SESSION STATUS LIKE 'Handler%e'")
	found := 0
	for _, row := range rows {
		n, _ := strconv.Atoi(row[1])
		switch row[0] {
		case "Handler_write":
			counts.inserted += n
			found++
		case "Handler_update", "Handler_delete":
			counts.changed += n
			found++
		}
	}
	if err == nil && found != 3 {
		err = errors.New("the server does not count the rows that are written")
	}
	return counts, err
}

var statementNames = strings.NewReplacer("_DB", " DATABASE", "_SQL", "", "HA_", "HANDLER ", "_", " ")

func statementName(kind string) string { return statementNames.Replace(strings.ToUpper(kind)) }
