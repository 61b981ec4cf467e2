package postgres

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// uncopyableQuery finds what belongs to the database itself, which a copy does not get.
const uncopyableQuery = `SELECT CASE
	WHEN datacl IS NOT NULL THEN 'there are grants on the database itself'
	WHEN EXISTS (SELECT FROM pg_db_role_setting WHERE setdatabase = d.oid) THEN 'there are settings of the database itself'
	WHEN EXISTS (SELECT FROM pg_prepared_xact() p WHERE p.dbid = d.oid) THEN 'there is a prepared transaction'
	WHEN EXISTS (SELECT FROM pg_get_replication_slots() WHERE datoid = d.oid) THEN 'there is a replication slot'
	WHEN EXISTS (SELECT FROM pg_subscription WHERE subdbid = d.oid) THEN 'there is a subscription'
	END FROM pg_database d WHERE datname = current_database()`

func (c *conn) Uncopyable() (string, error) {
	answers, err := c.ask(uncopyableQuery)
	if err != nil {
		return "", err
	}
	return answers[0][0][0], nil
}

// sessionQuery names the state that the session has of its own, as far as the server can list it.
const sessionQuery = `SELECT CASE
	WHEN pg_my_temp_schema() <> 0 THEN 'a setup made a temporary object'
	WHEN EXISTS (SELECT FROM pg_settings WHERE source = 'session' AND (vartype = 'real' OR name = 'client_encoding'))
		THEN 'a setup changed a setting that cannot be carried over'
	WHEN current_setting('role') <> 'none' THEN 'a setup changed the role'
	WHEN session_user IS DISTINCT FROM (SELECT usename FROM pg_stat_activity WHERE pid = pg_backend_pid()) THEN 'a setup changed the role'
	WHEN EXISTS (SELECT FROM pg_prepared_statements) THEN 'a setup prepared a statement'
	WHEN EXISTS (SELECT FROM pg_cursors) THEN 'a setup left a cursor open'
	WHEN EXISTS (SELECT FROM pg_listening_channels()) THEN 'a setup listens on a channel'
	WHEN EXISTS (SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory') THEN 'a setup holds an advisory lock'
	END, EXISTS (SELECT FROM pg_sequence WHERE seqcache > 1),
	EXISTS (SELECT FROM pg_settings JOIN pg_extension ON starts_with(name, extname || '.') WHERE extname <> 'plpgsql')`

func (c *conn) Residue() (server.Residue, error) {
	if c.pg.TxStatus() != 'I' {
		return server.Residue{Lost: "a setup left a transaction open"}, nil
	}
	answers, err := c.ask(sessionQuery)
	if err != nil {
		return server.Residue{}, err
	}
	lost, cachesNumbers, loadedLibrary := answers[0][0][0], answers[0][0][1] == "t", answers[0][0][2] == "t"
	if lost != "" {
		return server.Residue{Lost: lost}, nil
	}

	answers, err = c.ask(definitionsQuery)
	if err != nil {
		return server.Residue{}, err
	}
	defined := newSchema(answers[0])
	did, settings := defined.review(c.history)
	did = did.with(defined.onWrite)
	answers, err = c.ask(resumeQuery(append(settings, c.history.given...)))
	if err != nil {
		return server.Residue{}, err
	}
	// lastval fails unless the session has drawn a number.
	_, err = c.ask("SELECT lastval()")
	drewNumber := err == nil || did.may(setsSequence)

	residue := server.Residue{Resume: answers[0][0][0]}
	switch {
	case did.may(hidesState) && defined.anywhere.may(readsAnySetting), did.may(seeds):
		residue.Lost = "a setup may have changed a setting"
	case drewNumber && (cachesNumbers || defined.anywhere.hints.Has(server.ReadsSequence)):
		residue.Lost = "a setup's connection holds numbers of a sequence"
	}
	if drewNumber {
		residue.Readable |= server.ReadsSequence
	}
	if did.may(hidesState) || loadedLibrary {
		residue.Readable |= server.ReadsSettings
	}
	return residue, c.broken
}

// resumeQuery gives a statement that repeats the session's settings, with those of the custom ones that it knows.
func resumeQuery(custom []string) string {
	names := make([]string, len(custom))
	for i, name := range custom {
		names[i] = literal(name)
	}
	return `SELECT 'SELECT ' || string_agg(format('pg_catalog.set_config(%L, %L, false)', name, value), ', ') FROM (
		SELECT name, setting FROM pg_settings
		WHERE source = 'session' AND name NOT IN ('transaction_isolation', 'transaction_read_only', 'transaction_deferrable')
		UNION SELECT name, current_setting(name, true) FROM unnest(ARRAY[` + strings.Join(names, ", ") + `]::text[]) AS name
		) AS known (name, value) WHERE value IS NOT NULL`
}

// anyDefined returns a condition that holds if the session knows any of the custom settings.
// Once set, even by SET LOCAL, such a setting reads as "" where a new session gives NULL.
func anyDefined(settings []string) string {
	condition, seen := "false", map[string]bool{}
	for _, name := range settings {
		if !seen[name] {
			seen[name] = true
			condition += " OR pg_catalog.current_setting(" + literal(name) + ", true) IS NOT NULL"
		}
	}
	return condition
}

// literal quotes text, whatever standard_conforming_strings is.
func literal(text string) string {
	return "E'" + strings.NewReplacer(`\`, `\\`, "'", "''").Replace(text) + "'"
}
