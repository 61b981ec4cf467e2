package postgres

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

const objectInUse, insufficientPrivilege, wrongObjectType = "55006", "42501", "42809"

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
		if !rejectedWith(err, objectInUse, wrongObjectType) {
			break
		}
		d.clearForDrop(admin, name)
	}
	return err
}

// obstaclesQuery gives the statements that end what would keep the current database from being dropped.
// A subscription's slot is not dropped with it: it is in another database, which may not be ours.
const obstaclesQuery = `SELECT format('ROLLBACK PREPARED %L', gid) FROM pg_catalog.pg_prepared_xacts WHERE database = current_database();
	SELECT format(step, subname) FROM pg_catalog.pg_subscription JOIN pg_catalog.pg_database d ON d.oid = subdbid,
		unnest('{ALTER SUBSCRIPTION %I DISABLE,ALTER SUBSCRIPTION %I SET (slot_name = NONE),DROP SUBSCRIPTION %I}'::text[]) WITH ORDINALITY AS s (step, n)
		WHERE datname = current_database() ORDER BY n;
	SELECT format('SELECT pg_catalog.pg_terminate_backend(%s)', active_pid) FROM pg_catalog.pg_replication_slots
		WHERE database = current_database() AND active;
	SELECT format('SELECT pg_catalog.pg_drop_replication_slot(%L)', slot_name) FROM pg_catalog.pg_replication_slots
		WHERE database = current_database()`

// clearForDrop ends what a test has left in a database of ours, and DROP DATABASE will not.
// The next attempt to drop it reports whatever stays.
func (d *driver) clearForDrop(admin server.Conn, name string) {
	// Most of it can only be ended from inside, where the database's own settings must not be in the way.
	_ = server.Exec(admin, "ALTER DATABASE "+quote(name)+" IS_TEMPLATE false ALLOW_CONNECTIONS true", "ALTER DATABASE "+quote(name)+" RESET ALL")
	endSessions(admin, name)
	const limit = 10 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	inside, err := d.Dial(ctx, server.Target{Database: name})
	if err != nil {
		return
	}
	defer inside.Close()
	defer context.AfterFunc(ctx, inside.Abort)()
	// This keeps event triggers away, if the role may set it.
	_ = server.Exec(inside, "SET session_replication_role = replica")
	steps, _ := server.Query(inside, obstaclesQuery)
	for _, step := range steps {
		// A slot is free only when the process that had it has ended.
		for rejectedWith(server.Exec(inside, step[0]), objectInUse) && ctx.Err() == nil {
			time.Sleep(5 * time.Millisecond)
		}
	}
}

// endSessions ends those in a database that the role may end. The next statement reports any that are left.
func endSessions(admin server.Conn, name string) {
	_ = server.Exec(admin, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = $name$`+name+`$name$ AND pg_has_role(usesysid, 'USAGE')`)
}
