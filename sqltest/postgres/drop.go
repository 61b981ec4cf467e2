package postgres

import (
	"errors"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

const objectInUse, insufficientPrivilege = "55006", "42501"

func rejectedWith(err error, codes ...string) bool {
	r, ok := errors.AsType[*engine.Error](err)
	return ok && slices.Contains(codes, r.Code)
}

// Seal also ends the sessions that got in before, since any of them would block a copy.
func (d *driver) Seal(admin server.Conn, name string) error {
	if err := server.Exec(admin, "ALTER DATABASE "+quote(name)+" ALLOW_CONNECTIONS false"); err != nil {
		return err
	}
	if d.timescale {
		// TimescaleDB keeps a worker in each database, which only a superuser may end. But it stops
		// that by itself before a rename, even one that is then refused because the name is taken.
		_ = server.Exec(admin, "ALTER DATABASE "+quote(name)+" RENAME TO "+quote(name))
	}
	endSessions(admin, name)
	return nil
}

func (d *driver) Drop(admin server.Conn, name string) (err error) {
	drop := "DROP DATABASE IF EXISTS " + quote(name)
	const attempts = 3
	for range attempts {
		err = server.Exec(admin, drop+" WITH (FORCE)")
		if rejectedWith(err, insufficientPrivilege) {
			// FORCE ends nothing if there is a process that the role may not end, as an autovacuum
			// worker is. Without FORCE, the server ends those itself and waits for the others.
			endSessions(admin, name)
			err = server.Exec(admin, drop)
		}
		if !rejectedWith(err, objectInUse) {
			break
		}
	}
	return err
}

// endSessions ends those in a database that the role may end. The next statement reports any that are left.
func endSessions(admin server.Conn, name string) {
	_ = server.Exec(admin, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = $name$`+name+`$name$ AND pg_has_role(usesysid, 'USAGE')`)
}
