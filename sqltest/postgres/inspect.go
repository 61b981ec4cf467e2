package postgres

import (
	_ "embed"
	"fmt"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/hazard"
	"github.com/go-sqltest/sqltest/sqltest/internal/server"
)

//go:embed definitions.sql
var definitionsQuery string

// factsQuery gives whether the database is bare, and whether it can be copied: a
// copy lacks the settings and grants of the database itself.
const factsQuery = `SELECT
	NOT EXISTS (SELECT FROM pg_class WHERE oid >= 16384) AND NOT EXISTS (SELECT FROM pg_proc WHERE oid >= 16384)
		AND NOT EXISTS (SELECT FROM pg_type WHERE oid >= 16384),
	datacl IS NULL AND NOT EXISTS (SELECT FROM pg_db_role_setting WHERE setdatabase = d.oid)
	FROM pg_database d WHERE datname = current_database()`

func (c *conn) Inspect() (*server.Contents, error) {
	facts, err := server.QueryRow(c, factsQuery)
	if err != nil {
		return nil, err
	}
	contents := &server.Contents{Bare: facts[0] == "t", Copyable: facts[1] == "t"}
	var restore string
	if !contents.Bare {
		rows, err := server.Query(c, definitionsQuery)
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			contents.Definitions = append(contents.Definitions, hazard.Definition{Name: row[0], SQL: row[1], OnWrite: row[2] == "t", Opaque: row[3] == "t"})
		}
		if restore, err = c.restoreSequences(); err != nil {
			return nil, err
		}
	}
	contents.Undo = func(c server.Conn, writes []string) error {
		rollback := "ROLLBACK"
		if len(writes) > 0 {
			rollback += restore
		}
		return c.(*conn).finish(rollback, "DISCARD ALL")
	}
	return contents, nil
}

// restoreSequences returns SQL that puts every sequence where it is now, since a
// rollback does not. It ends in one too, which unlike a commit waits for no disk.
func (c *conn) restoreSequences() (string, error) {
	sequences, err := server.Query(c, "SELECT seqrelid::oid, seqrelid::regclass FROM pg_sequence")
	if err != nil || len(sequences) == 0 {
		return "", err
	}
	var oids, values, called []string
	for _, sequence := range sequences {
		row, err := server.QueryRow(c, "SELECT last_value, is_called FROM "+sequence[1])
		if err != nil {
			return "", err
		}
		oids, values, called = append(oids, sequence[0]), append(values, row[0]), append(called, row[1])
	}
	// Copies have the same OIDs. A sequence that has not been called has no last value.
	return fmt.Sprintf(`; BEGIN; SELECT pg_catalog.setval(s, v, c)
		FROM unnest('{%s}'::oid[], '{%s}'::int8[], '{%s}'::bool[]) AS was (s, v, c)
		WHERE pg_catalog.pg_sequence_last_value(s) IS DISTINCT FROM CASE WHEN c THEN v END; ROLLBACK`,
		strings.Join(oids, ","), strings.Join(values, ","), strings.Join(called, ",")), nil
}

// residueQuery gives whether the session has state of its own, and whether it may hold numbers from a sequence's cache.
const residueQuery = `SELECT
	pg_my_temp_schema() <> 0
		OR EXISTS (SELECT FROM pg_settings WHERE source = 'session')
		OR EXISTS (SELECT FROM pg_prepared_statements) OR EXISTS (SELECT FROM pg_cursors)
		OR EXISTS (SELECT FROM pg_listening_channels())
		OR EXISTS (SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'),
	EXISTS (SELECT FROM pg_sequence WHERE seqcache > 1)`

func (c *conn) Residue() (server.Residue, error) {
	if c.pg.TxStatus() != 'I' {
		return server.Residue{Lost: true}, nil
	}
	row, err := server.QueryRow(c, residueQuery)
	if err != nil {
		return server.Residue{}, err
	}
	drewNumber := server.Exec(c, "SELECT lastval()") == nil
	return server.Residue{Lost: row[0] == "t" || row[1] == "t", Readable: drewNumber}, c.broken
}
