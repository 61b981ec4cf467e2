package postgres

import (
	"fmt"
	"hash/fnv"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

func quote(name string) string { return pgx.Identifier{name}.Sanitize() }

func hash(name string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(name))
	return h.Sum64()
}

// mark is a database's connection limit: too large to limit anything, and made
// from its name. Unlike a comment, it is set by CREATE DATABASE itself, so a run
// cannot be killed between making a database and marking it.
func mark(name string) string { return strconv.FormatUint(1<<30|hash(name)>>34, 10) }

func (d *driver) Create(admin server.Conn, name, template string) (err error) {
	if template == "" {
		// Unlike template1, it takes no connections and is the same on every server.
		template = "template0"
	}
	// The server itself waits five seconds for a template's connections to end.
	const attempts = 3
	for range attempts {
		err = server.Exec(admin, fmt.Sprintf("CREATE DATABASE %s TEMPLATE %s CONNECTION LIMIT %s%s", quote(name), quote(template), mark(name), d.strategy))
		if !rejectedWith(err, objectInUse) {
			break
		}
	}
	return err
}

func (d *driver) Note(admin server.Conn, name, note string) error {
	return server.Exec(admin, "COMMENT ON DATABASE "+quote(name)+" IS $note$"+note+"$note$")
}

func (d *driver) List(admin server.Conn) (ours []server.Listing, err error) {
	rows, err := server.Query(admin, `SELECT datname, datconnlimit, shobj_description(oid, 'pg_database') FROM pg_database
		WHERE starts_with(datname, '`+server.Prefix+`') AND pg_has_role(datdba, 'USAGE')`)
	for _, row := range rows {
		// A DROP DATABASE that was cut short leaves this limit, and a database that can only be dropped.
		const halfDropped = "-2"
		if row[1] == mark(row[0]) {
			ours = append(ours, server.Listing{Name: row[0], Note: row[2]})
		} else if row[1] == halfDropped {
			ours = append(ours, server.Listing{Name: row[0]})
		}
	}
	return ours, err
}

func (d *driver) Survey(admin server.Conn) (int, error) {
	row, err := server.QueryRow(admin, `SELECT least(
			current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int
				- coalesce(current_setting('reserved_connections', true)::int, 0),
			CASE WHEN NOT rolsuper THEN nullif(rolconnlimit, -1) END),
		current_setting('server_version_num')::int >= 130000, current_setting('server_version'),
		current_setting('server_version_num')::int >= 150000 AND NOT current_setting('fsync')::bool,
		EXISTS (SELECT FROM pg_settings WHERE name = 'timescaledb.max_background_workers')
		FROM pg_roles WHERE rolname = session_user`)
	if err != nil {
		return 0, err
	}
	if row[1] != "t" {
		return 0, fmt.Errorf("it is version %s, and 13 or later is needed", row[2])
	}
	if row[3] == "t" {
		// To copy files costs two checkpoints, which are cheap with no fsync, and spares writing every page to the log.
		d.strategy = " STRATEGY FILE_COPY"
	}
	d.timescale = row[4] == "t"
	return strconv.Atoi(row[0])
}

func lockKey(name string) string { return strconv.FormatUint(hash(name)>>1, 10) }

// Held reads pg_locks: advisory locks belong to one database, and other runs' URLs may name another.
func (d *driver) Held(admin server.Conn, names []string) ([]bool, error) {
	rows, err := server.Query(admin, `SELECT classid::int8 << 32 | objid::int8 FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 1`)
	keys := map[string]bool{}
	for _, row := range rows {
		keys[row[0]] = true
	}
	held := make([]bool, len(names))
	for i, name := range names {
		held[i] = keys[lockKey(name)]
	}
	return held, err
}

func (d *driver) TryLock(admin server.Conn, name string) (bool, error) {
	row, err := server.QueryRow(admin, "SELECT pg_try_advisory_lock("+lockKey(name)+")")
	return err == nil && row[0] == "t", err
}

func (d *driver) Unlock(admin server.Conn, name string) error {
	return server.Exec(admin, "SELECT pg_advisory_unlock("+lockKey(name)+")")
}

func (d *driver) Waiting(admin server.Conn, id string) (waiting bool, holders []string, err error) {
	row, err := server.QueryRow(admin, fmt.Sprintf(`SELECT string_agg(DISTINCT pid::text, ' ')
		FROM unnest(pg_blocking_pids(%[1]s) || pg_safe_snapshot_blocking_pids(%[1]s)) AS pid`, id))
	if err != nil {
		return false, nil, err
	}
	return row[0] != "", strings.Fields(row[0]), nil
}
