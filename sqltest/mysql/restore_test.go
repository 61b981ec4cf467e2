//go:build integration

package mysql

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

func TestGoCodeThatTheRestoreCannotUndoDiscardsTheCopy(t *testing.T) {
	r := newRig(t, items+"; CREATE PROCEDURE run(s TEXT) BEGIN SET @s = s; PREPARE p FROM @s; EXECUTE p; END")
	for statement, want := range map[string]string{
		"ALTER DATABASE COLLATE utf8mb4_bin":        "it ran ALTER DATABASE",
		"ANALYZE TABLE item":                        "it ran ANALYZE",
		"CALL run('CREATE VIEW v AS SELECT 1')":     "it ran CREATE VIEW",
		"XA START 'a'; XA END 'a'; XA ROLLBACK 'a'": "it ran XA END",
		"DELETE FROM item; SET sql_select_limit=1":  "the server's counters were reset or hidden",
	} {
		mustExec(t, r.conn(), strings.ReplaceAll(statement, "'a'", "'"+r.to.Database+"'"))
		assert.Equal(t, want, r.restore().Discard, statement)
	}
}

func TestAConnectionFromElsewhereDiscardsTheCopy(t *testing.T) {
	r := newRig(t, items)
	stranger := r.dial(r.to.Database)
	assert.Equal(t, "a connection that sqltest did not make was open", r.restore().Discard)
	assert.Error(t, server.Exec(stranger, "DO SLEEP(10)"))
}

func TestTheURLsSettingsDoNotMisleadTheRestore(t *testing.T) {
	for _, option := range []string{"timestamp=2000000000", "autocommit=0", "completion_type=2", "unique_checks=0"} {
		t.Run(option, func(t *testing.T) {
			r := newRig(t, items+"; COMMIT NO RELEASE", option)
			for range 3 {
				mustExec(t, r.conn(), "INSERT INTO item (name) VALUES ('c'); COMMIT NO RELEASE")
				assert.Equal(t, server.Restored{Wrote: true, Reconnect: true}, r.restore())
				assert.Equal(t, "ab", r.stored("SELECT GROUP_CONCAT(name SEPARATOR '') FROM {db}.item; COMMIT NO RELEASE"))
			}
		})
	}
}

// events has 2,000 rows, with even keys. Adding an item adds an event.
var events = items + `; CREATE TABLE event (id INT AUTO_INCREMENT PRIMARY KEY, n INT, item INT, FOREIGN KEY (item) REFERENCES item (id) ON DELETE CASCADE);
	INSERT INTO event WITH RECURSIVE s (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM s WHERE n < 49)
		SELECT 2 + 2 * (50 * a.n + b.n), 1, 1 FROM s a, s b WHERE a.n < 40;
	CREATE TABLE other (n INT PRIMARY KEY); INSERT INTO other VALUES (1);
	CREATE PROCEDURE add_item() BEGIN INSERT INTO item () VALUES (); INSERT INTO event (n) VALUES (2); END`

// rowsRead restores after a statement, and returns about how many rows the restore has read.
func (r *rig) rowsRead(statement string) (n int) {
	mustExec(r.t, r.conn(), statement)
	require.NoError(r.t, r.relay.Close())
	defer r.open()
	c := r.dial(r.to.Database)
	defer c.Close()
	restored, err := r.watcher.Restore(c, true)
	require.NoError(r.t, err)
	require.Empty(r.t, restored.Discard)
	rows, err := c.Query("SHOW SESSION STATUS LIKE 'Handler_read%next'")
	require.NoError(r.t, err)
	for _, row := range rows {
		read, _ := strconv.Atoi(row[1])
		n += read
	}
	return n
}

func TestALargeTableIsReadOnlyWhenItMustBe(t *testing.T) {
	t.Parallel()
	r := newRig(t, events)
	const state = "SELECT CONCAT_WS(' ', count(*), sum(id), sum(n)) FROM {db}.event"
	want := r.stored(state)
	check := func(statement string, isRead bool) {
		assert.Equal(t, isRead, r.rowsRead(statement) >= 2000, statement)
		assert.Equal(t, want, r.stored(state), statement)
	}
	age := func() {
		time.Sleep(time.Duration(clockSlack * float64(time.Second)))
		r.rowsRead("DELETE FROM other")
	}
	age()
	check("UPDATE other SET n = 2", false)
	check("TRUNCATE other", false)
	check("INSERT INTO event (n) VALUES (1), (2)", false)
	check("CALL add_item()", false)
	check("INSERT INTO event (id, n) VALUES (3, 1), (9000, 1)", true)
	check("INSERT INTO event (id, n) VALUES (2, 1) ON DUPLICATE KEY UPDATE n = 5", true)
	check("REPLACE INTO event (id, n) VALUES (2, 7)", true)
	check("BEGIN; INSERT INTO event (id, n) VALUES (5, 1); COMMIT; BEGIN; INSERT INTO event () VALUES (); ROLLBACK", true)

	// These leave no row to read, and the first does not change the table's time.
	for _, statement := range []string{"TRUNCATE event", "DELETE FROM item WHERE id = 1"} {
		age()
		r.rowsRead(statement)
		assert.Equal(t, want, r.stored(state), statement)
	}
}

func TestARestoreThatTookTooLongIsNotTriedAgain(t *testing.T) {
	r := newRig(t, events)
	mustExec(t, r.conn(), "UPDATE event SET n = 2 WHERE id = 2")
	require.NoError(t, r.relay.Close())
	blocker := r.dial("")
	require.NoError(t, server.Exec(blocker, "BEGIN; SELECT 1 FROM "+r.to.Database+".event WHERE id = 2 FOR UPDATE"))
	c, failed := r.dial(r.to.Database), make(chan error)
	go func() {
		_, err := r.watcher.Restore(c, false)
		failed <- err
	}()
	r.awaitRunning("DELETE FROM")
	c.Abort()
	require.Error(t, <-failed)
	blocker.Close()
	require.NoError(t, endAll(r.admin, inDatabase(r.to.Database)))

	r.open()
	mustExec(t, r.conn(), "UPDATE event SET n = 3 WHERE id = 2")
	assert.Equal(t, "it wrote to a table whose restore once took too long", r.restore().Discard)
}

func prepareXA(id, sql string) string {
	return fmt.Sprintf("XA START %[1]s; %[2]s; XA END %[1]s; XA PREPARE %[1]s", id, sql)
}

// dropAsALaterRun drops the copy with a driver that knows nothing of it.
func (r *rig) dropAsALaterRun() {
	require.NoError(r.t, r.relay.Close())
	require.NoError(r.t, (&driver{config: r.driver.config}).Drop(r.admin, r.to.Database))
	assert.Equal(r.t, "0", r.stored("SELECT count(*) FROM information_schema.schemata WHERE schema_name = '{db}'"))
}

func TestADropEndsOurPreparedTransactionsOnly(t *testing.T) {
	r, theirs := newRig(t, items), newRig(t, items)
	id := func(suffix string) string { return "'" + r.to.Database + suffix + "'" }
	mustExec(t, r.conn(), prepareXA(id("go")+", x'00ff', 7", "UPDATE item SET name = 'x' WHERE id = 1"))
	inCase := r.dial(r.to.Database)
	require.NoError(t, server.Exec(inCase, strings.Split(prepareXA(id("case"), "INSERT INTO item () VALUES ()"), ";")...))
	inCase.Close()

	// This id was ours, and is another's by the time of the drop. We then fail to take it again.
	reused := id("reused")
	mustExec(t, r.conn(), prepareXA(reused, "UPDATE item SET name = 'y' WHERE id = 2")+"; XA COMMIT "+reused)
	other := theirs.conn()
	mustExec(t, other, prepareXA(reused, "DELETE FROM item WHERE id = 1"))
	_, err := r.conn().ExecContext(t.Context(), prepareXA(reused, "DO 0"))
	require.ErrorContains(t, err, "XAER_DUPID")
	mustExec(t, r.conn(), "SELECT \"XA PREPARE "+reused+"\"")
	require.NoError(t, theirs.relay.Close())

	r.dropAsALaterRun()
	require.NoError(t, server.Exec(r.admin, "XA COMMIT "+reused))
	assert.Equal(t, "b", theirs.names())
}

func TestADropEndsWhatAProcedureHasPrepared(t *testing.T) {
	id := fmt.Sprintf("'sqltest%d'", time.Now().UnixNano())
	r := newRig(t, items+"; CREATE PROCEDURE begin_it() BEGIN "+prepareXA(id, "DELETE FROM item")+"; END")
	if listPrepared(r.admin) == nil {
		// Only the server's list could show it, and this user may not read that.
		mustExec(t, r.conn(), prepareXA(id, "DELETE FROM item"))
	} else {
		mustExec(t, r.conn(), "CALL begin_it()")
	}
	r.dropAsALaterRun()
}

func TestNeitherReadOnlyNorAForeignKeyStopsADrop(t *testing.T) {
	r := newRig(t, items)
	mustExec(t, r.conn(), "CREATE TABLE "+r.create("")+".child (item INT, FOREIGN KEY (item) REFERENCES "+r.to.Database+".item (id))")
	mustExec(t, r.conn(), "DO 0; /*!80022 ALTER DATABASE READ ONLY = 1 */")
	require.NoError(t, r.driver.Note(r.admin, r.to.Database, "kept"))
	mustExec(t, r.conn(), "DO 0; /*!80022 ALTER DATABASE READ ONLY = 1 */")
	r.dropAsALaterRun()
}

func TestAKillFromOutsideIsNoRejection(t *testing.T) {
	r := newRig(t, events)
	for _, kill := range []string{"KILL QUERY ", "KILL "} {
		for _, query := range []string{"SELECT count(DISTINCT a.id * b.id + c.id)", "SELECT a.id"} {
			c, failed := r.dial(r.to.Database), make(chan error)
			defer context.AfterFunc(t.Context(), c.Abort)()
			go func() { failed <- server.Exec(c, query+" FROM event a, event b, event c ORDER BY RAND() LIMIT 1") }()
			r.awaitRunning(query)
			require.NoError(t, server.Exec(r.admin, kill+c.ID()))
			err := <-failed
			require.Error(t, err)
			_, isRejection := errors.AsType[*engine.Error](err)
			assert.False(t, isRejection, "%s%s: %v", kill, query, err)
		}
	}
}
