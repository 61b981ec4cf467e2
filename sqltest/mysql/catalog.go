package mysql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

func quote(name string) string { return sqltext.QuoteName(engine.MySQL, name) }

const (
	// mark is the comment of our databases on MariaDB. MySQL's have none: there the check in the name is the mark.
	mark = "made by sqltest"
	// noteTable holds a database's note as its comment.
	noteTable = "sqltest_note"
)

// The names and notes that package server makes hold no quote or backslash, so they stand in SQL as they are.

func (d *driver) Create(admin server.Conn, name, template string) error {
	if template != "" {
		return copyDatabase(admin, name, template)
	}
	return create(admin, name, "")
}

func create(admin server.Conn, name, options string) error {
	return server.Exec(admin, fmt.Sprintf("CREATE DATABASE %s %s /*M!100500 COMMENT '%s' */", quote(name), options, mark))
}

// Seal does nothing: connections do not hinder a copy.
func (d *driver) Seal(server.Conn, string) error { return nil }

func (d *driver) Drop(admin server.Conn, name string) error {
	// A connection with an open transaction would make DROP wait for a year.
	if _, err := kill(admin, inDatabase(name)); err != nil {
		return err
	}
	d.watchers.Delete(name)
	rollBackPrepared(admin, name)
	// A foreign key from another database would stop it too.
	drop := "SET SESSION lock_wait_timeout = 30, innodb_lock_wait_timeout = 30, foreign_key_checks = 0; DROP DATABASE IF EXISTS " + quote(name)
	return execInWritable(admin, name, drop)
}

// execInWritable runs sql, if need be after undoing a test's ALTER DATABASE ... READ ONLY.
func execInWritable(admin server.Conn, database, sql string) error {
	err := server.Exec(admin, sql)
	if isError(err, schemaIsReadOnly) {
		return server.Exec(admin, "ALTER DATABASE "+quote(database)+" READ ONLY = 0", sql)
	}
	return err
}

func (d *driver) Note(admin server.Conn, name, note string) error {
	return execInWritable(admin, name, fmt.Sprintf("CREATE TABLE IF NOT EXISTS %[1]s.%[2]s (n INT PRIMARY KEY); ALTER TABLE %[1]s.%[2]s COMMENT '%[3]s'",
		quote(name), noteTable, note))
}

func (d *driver) List(admin server.Conn) (ours []server.Listing, err error) {
	names, err := server.Query(admin, fmt.Sprintf(
		"SELECT schema_name FROM information_schema.schemata WHERE schema_name LIKE '%s%%' /*M!100500 AND schema_comment = '%s' */", server.Prefix, mark))
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if strings.ContainsAny(name[0], `'\`) {
			continue
		}
		// With both names given, the server opens one table and not all.
		notes, err := server.Query(admin, fmt.Sprintf(
			"SELECT table_comment FROM information_schema.tables WHERE table_schema = '%s' AND table_name = '%s'", name[0], noteTable))
		if err != nil {
			return nil, err
		}
		listing := server.Listing{Name: name[0]}
		if len(notes) > 0 {
			listing.Note = notes[0][0]
		}
		ours = append(ours, listing)
	}
	return ours, nil
}

func (d *driver) Survey(admin server.Conn) (int, error) {
	row, err := server.QueryRow(admin, "SELECT IF(@@max_user_connections > 0, LEAST(@@max_connections, @@max_user_connections), @@max_connections)")
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(row[0])
}

func (d *driver) Held(admin server.Conn, names []string) ([]bool, error) {
	const perQuery = 500 // A result has only so many columns.
	var held []bool
	for batch := range slices.Chunk(names, perQuery) {
		row, err := server.QueryRow(admin, "SELECT IS_FREE_LOCK('"+strings.Join(batch, "'), IS_FREE_LOCK('")+"')")
		if err != nil {
			return nil, err
		}
		for _, free := range row {
			held = append(held, free != "1")
		}
	}
	return held, nil
}

func (d *driver) TryLock(admin server.Conn, name string) (bool, error) {
	row, err := server.QueryRow(admin, "SELECT GET_LOCK('"+name+"', 0)")
	return err == nil && row[0] == "1", err
}

func (d *driver) Unlock(admin server.Conn, name string) error {
	return server.Exec(admin, "DO RELEASE_LOCK('"+name+"')")
}
