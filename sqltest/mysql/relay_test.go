//go:build integration

package mysql

import (
	"context"
	"database/sql"
	"io"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

const eventually, often = time.Minute, 2 * time.Millisecond

func (r *rig) config() *mysql.Config {
	config, err := mysql.ParseDSN(r.address())
	require.NoError(r.t, err)
	return config
}

// awaitRunning returns when the server runs a statement that starts with the given text.
func (r *rig) awaitRunning(start string) {
	require.Eventually(r.t, func() bool {
		return r.stored("SELECT count(*) FROM information_schema.processlist WHERE db = '{db}' AND info LIKE '"+start+"%'") != "0"
	}, eventually, often)
}

func TestTheRelayNeedsItsOwnPassword(t *testing.T) {
	r := newRig(t, items)
	for _, password := range []string{"", "wrong", r.driver.config.Passwd} {
		config := r.config()
		config.Passwd = password
		connector, err := mysql.NewConnector(config)
		require.NoError(t, err)
		_, err = connector.Connect(t.Context())
		assert.Equal(t, accessDenied, errorNumber(err), err)
	}
	assert.Zero(t, r.held.Load())
	assert.True(t, strings.HasPrefix(r.config().Addr, "127.0.0.1:"))

	connector, err := r.driver.ConnectorVia(r.entrance, r.to)
	require.NoError(t, err)
	db := sql.OpenDB(connector)
	defer db.Close()
	assert.Equal(t, r.to.Database, ask(t, db, "SELECT DATABASE()"))
}

func TestTheServerJudgesAUserThatTheTestHasMade(t *testing.T) {
	r := newRig(t, items)
	config := r.config()
	config.User, config.Passwd = "sqltest_reader_"+r.to.Database[len(r.to.Database)-12:], newPassword()
	user, err := accountFor(r.admin, config.User)
	require.NoError(t, err)
	err = server.Exec(r.admin, "CREATE USER "+user+" IDENTIFIED BY '"+config.Passwd+"'")
	if isError(err, needsPrivilege) {
		t.Skip("the URL's user cannot make users")
	}
	require.NoError(t, err)
	defer func() { assert.NoError(t, server.Exec(r.admin, "DROP USER "+user)) }()
	require.NoError(t, server.Exec(r.admin, "GRANT SELECT ON "+r.to.Database+".item TO "+user))

	// MySQL takes a shorter way at a user's second login.
	for range 2 {
		reader, err := sql.Open("mysql", config.FormatDSN())
		require.NoError(t, err)
		defer reader.Close()
		assert.Equal(t, "2", ask(t, reader, "SELECT count(*) FROM item"))
		_, err = reader.Exec("DELETE FROM item")
		assert.ErrorContains(t, err, "DELETE command denied to user '"+config.User)
	}
	time.Sleep(2 * restsAfter)
	assert.Zero(t, r.relay.Yield(), "it could not be logged in again")

	for _, wrong := range []string{"", "wrong", r.entrance.Password()} {
		config.Passwd = wrong
		connector, err := mysql.NewConnector(config)
		require.NoError(t, err)
		_, err = connector.Connect(t.Context())
		assert.Equal(t, accessDenied, errorNumber(err), err)
	}
	assert.Equal(t, server.Restored{Reconnect: true}, r.restore())
}

func TestTheServerGetsTheClientsOptions(t *testing.T) {
	r := newRig(t, items, "sql_mode=ANSI_QUOTES")
	const unchanged = "UPDATE item SET name = name"
	for option, want := range map[string]int64{"clientFoundRows=true": 2, "clientFoundRows=false": 0} {
		changed, err := mustExec(t, r.db(option), unchanged).RowsAffected()
		require.NoError(t, err)
		assert.Equal(t, want, changed, option)
	}
	assert.Equal(t, "ANSI_QUOTES +00:00", ask(t, r.db(), "SELECT CONCAT(@@sql_mode, ' ', @@time_zone)"))
	assert.Equal(t, "latin1_bin", ask(t, r.db("collation=latin1_bin"), "SELECT @@collation_connection"))
	assert.Equal(t, "a", ask(t, r.db("compress=true", "maxAllowedPacket=0"), "SELECT min(name) FROM item"))
	_, err := r.db("multiStatements=false").Exec("DO 1; DO 2")
	assert.ErrorContains(t, err, "SQL syntax")

	db, err := sql.Open("mysql", strings.Replace(r.address(), r.to.Database, server.Prefix+"absent", 1))
	require.NoError(t, err)
	defer db.Close()
	assert.ErrorContains(t, db.Ping(), "1049")
}

func TestSeveralResults(t *testing.T) {
	r := newRig(t, items+"; CREATE PROCEDURE two(n INT) BEGIN SELECT n; SELECT name FROM item; END")
	c := r.conn()
	all := func(query string, args ...any) (got string) {
		rows, err := c.QueryContext(t.Context(), query, args...)
		require.NoError(t, err)
		defer rows.Close()
		for more := true; more; more = rows.NextResultSet() {
			for rows.Next() {
				var cell string
				require.NoError(t, rows.Scan(&cell))
				got += cell
			}
		}
		return got + strconv.Itoa(errorNumber(rows.Err()))
	}
	assert.Equal(t, "7ab0", all("CALL two(?)", 7))
	assert.Equal(t, "12ab30", all("SELECT 1; DO 0; CALL two(2); SELECT 3"))
	assert.Equal(t, "11146", all("SELECT 1; SELECT * FROM absent; SELECT 3"))
	assert.Equal(t, "9", ask(t, c, "SELECT 9"))
}

func TestLargeValuesAndFiles(t *testing.T) {
	r := newRig(t, items)
	c := r.conn("maxAllowedPacket=4096")
	long := strings.Repeat("0123456789", 2000)
	mustExec(t, c, "UPDATE item SET name = ?, data = ? WHERE id = ?", nil, long, 1)
	assert.Equal(t, long, ask(t, c, "SELECT data FROM item WHERE name IS NULL"))

	// Two values make a row of more than one frame, whatever max_allowed_packet is.
	var first, second []byte
	const half = 9_000_000
	require.NoError(t, r.db().QueryRow("SELECT REPEAT('a', ?), REPEAT('b', ?)", half, half).Scan(&first, &second))
	assert.True(t, string(first) == strings.Repeat("a", half) && string(second) == strings.Repeat("b", half))

	mysql.RegisterReaderHandler(t.Name(), func() io.Reader { return strings.NewReader(strings.Repeat("c\n", 20000)) })
	defer mysql.DeregisterReaderHandler(t.Name())
	_, err := c.ExecContext(t.Context(), "LOAD DATA LOCAL INFILE 'Reader::"+t.Name()+"' INTO TABLE item (name); DELETE FROM item WHERE id = 2")
	if r.stored("SELECT @@local_infile") == "0" {
		assert.ErrorContains(t, err, "local data is disabled")
		return
	}
	require.NoError(t, err)
	assert.Equal(t, "20001", ask(t, c, "SELECT count(*) FROM item"))
}

func TestAServerWithTLS(t *testing.T) {
	r := newRig(t, items, "tls=preferred")
	cipher := func(c querier) string {
		rows, err := c.Query("SHOW SESSION STATUS LIKE 'Ssl_cipher'")
		require.NoError(t, err)
		return rows[0][1]
	}
	var name, relayed string
	require.NoError(t, r.db().QueryRow("SHOW SESSION STATUS LIKE 'Ssl_cipher'").Scan(&name, &relayed))
	assert.Equal(t, cipher(r.admin), relayed)
	if relayed == "" {
		r.driver.config.AllowFallbackToPlaintext = false
		assert.ErrorContains(t, r.db().Ping(), mysql.ErrNoTLS.Error())
	}
}

// A user's first login is the one that the server has no cached hash for.
func TestEachWayToLogInToTheServer(t *testing.T) {
	r := newRig(t, items)
	ways := map[string][]string{"BY": {"false", "preferred"}}
	if !r.admin.isMariaDB {
		ways = map[string][]string{"WITH caching_sha2_password BY": {"false", "skip-verify"}, "WITH sha256_password BY": {"false", "skip-verify"}}
	}
	for way, modes := range ways {
		for _, mode := range modes {
			name, password := "sqltest_login_"+r.to.Database[len(r.to.Database)-12:], newPassword()
			user, err := accountFor(r.admin, name)
			require.NoError(t, err)
			create := "CREATE USER " + user + " IDENTIFIED " + way + " '" + password + "'"
			if mode == "skip-verify" {
				create += " REQUIRE SSL"
			}
			if err := server.Exec(r.admin, create); isError(err, needsPrivilege) {
				name, password = r.driver.config.User, r.driver.config.Passwd
			} else {
				require.NoError(t, err)
			}
			d, err := newDriver(name + ":" + password + "@tcp(" + r.driver.config.Addr + ")/?tls=" + mode)
			require.NoError(t, err)
			d.greeting.Store(r.driver.greeting.Load())
			r.entrance = r.relay.Open("other", d.Protocol(server.Target{}))
			assert.Contains(t, ask(t, r.db(), "SELECT CURRENT_USER()"), name, "%s, tls=%s", way, mode)
			require.NoError(t, r.entrance.Close())
			_ = server.Exec(r.admin, "DROP USER IF EXISTS "+user) // A plain user has made none.
		}
	}
}

func TestAReadOnlyTarget(t *testing.T) {
	r := newRig(t, items)
	r.to.ReadOnly = true
	r.open()
	_, err := r.db().Exec("DELETE FROM item")
	assert.ErrorContains(t, err, "READ ONLY")
}

func TestAPoolLearnsInTimeThatTheServerHasHungUp(t *testing.T) {
	r := newRig(t, items)
	db := r.db()
	require.NoError(t, server.Exec(r.dial(""), "KILL "+ask(t, db, "SELECT CONNECTION_ID()")))
	require.Eventually(t, func() bool { return r.held.Load() == 0 }, eventually, often)
	assert.Equal(t, "1", ask(t, db, "SELECT 1"))
	assert.NotEmpty(t, r.restore().Discard, "what the lost connection ran is not known")
}

// raw is a client that sends commands which the Go driver has no call for. It asks for the older ends of results.
func (r *rig) raw() *wire.Server {
	s, err := wire.Dial(r.t.Context(), r.config(), wire.Login{})
	require.NoError(r.t, err)
	r.t.Cleanup(s.Close)
	return s
}

func one(t *testing.T, c querier, query string) string {
	t.Helper()
	rows, err := c.Query(query)
	require.NoError(t, err)
	return rows[0][0]
}

func TestKillByTheAnnouncedID(t *testing.T) {
	r := newRig(t, items)
	victim, other := r.raw(), r.raw()
	failed := make(chan error)
	go func() {
		_, err := victim.Query("SELECT 1 FROM item WHERE SLEEP(100)")
		failed <- err
	}()
	r.awaitRunning("SELECT 1 FROM item")
	require.NoError(t, other.Do(wire.QueryCommand("KILL QUERY "+victim.ID())))
	assert.Contains(t, []int{0, 1317}, errorNumber(<-failed))
	assert.Equal(t, "1", one(t, victim, "SELECT 1"))

	id, _ := strconv.Atoi(victim.ID())
	require.NoError(t, other.Do(wire.PreparedCommand(wire.ComProcessKill, uint32(id))))
	require.Eventually(t, func() bool { return r.held.Load() == 1 }, eventually, often)
}

func TestAResetHidesNothingFromTheRestore(t *testing.T) {
	r := newRig(t, items)
	c := r.raw()
	require.NoError(t, c.Do(wire.QueryCommand("DELETE FROM item WHERE id = (@n := 1)")))
	require.NoError(t, c.Do([]byte{wire.ComResetConnection}))
	assert.Empty(t, one(t, c, "SELECT @n"))
	require.NoError(t, c.Do(append([]byte{wire.ComInitDB}, "information_schema"...)))
	assert.Equal(t, "information_schema", one(t, c, "SELECT DATABASE()"))
	assert.Equal(t, unknownCommand, errorNumber(c.Do([]byte{0x08})))
	assert.Equal(t, server.Restored{Wrote: true, Reconnect: true}, r.restore())
	assert.Equal(t, "ab", r.names())
}

func TestACursor(t *testing.T) {
	r := newRig(t, items)
	c := r.raw()
	made, err := c.Forward(append([]byte{wire.ComPrepare}, "SELECT name FROM item"...), wire.Discard)
	require.NoError(t, err)
	const readOnlyCursor = 1
	require.NoError(t, c.Do(wire.PreparedCommand(wire.ComExecute, made.Prepared, readOnlyCursor, 1, 0, 0, 0)))
	require.NoError(t, c.Do(wire.PreparedCommand(wire.ComFetch, made.Prepared, 1, 0, 0, 0)))
	require.NoError(t, c.Do(wire.PreparedCommand(wire.ComResetPrepared, made.Prepared)))
	assert.ErrorContains(t, c.Do(wire.PreparedCommand(wire.ComFetch, made.Prepared, 1, 0, 0, 0)), "no open cursor")
	assert.Equal(t, unknownPrepared, errorNumber(c.Do(wire.PreparedCommand(wire.ComFetch, 99, 1, 0, 0, 0))))
	assert.Equal(t, "1", one(t, c, "SELECT 1"))
}

func TestTheMariaDBClient(t *testing.T) {
	r := newRig(t, items)
	config := r.config()
	host, port, err := net.SplitHostPort(config.Addr)
	require.NoError(t, err)
	for _, plugin := range []string{"mysql_native_password", "caching_sha2_password", "mysql_clear_password"} {
		client := exec.CommandContext(t.Context(), "mariadb", "--no-defaults", "--skip-ssl", "--default-auth="+plugin, "-N",
			"-h", host, "-P", port, "-u", config.User, "-p"+config.Passwd)
		client.Stdin = strings.NewReader("use " + config.DBName + "\nINSERT INTO item (name) VALUES ('c'); SELECT ROW_COUNT(); SELECT name FROM item WHERE id < 3;")
		out, err := client.CombinedOutput()
		require.NoError(t, err, string(out))
		assert.Equal(t, "1\na\nb\n", string(out), plugin)
	}
	assert.Equal(t, server.Restored{Wrote: true, Reconnect: true}, r.restore())
	assert.Equal(t, "ab", r.names())
}

func TestConnectionsDieWithTheRelay(t *testing.T) {
	r := newRig(t, items)
	elsewhere, waiting, sleeping := r.conn(), r.conn(), r.conn()
	mustExec(t, elsewhere, "DO GET_LOCK(DATABASE(), 0); BEGIN; UPDATE item SET name = 'x'; USE information_schema")
	failures := make(chan error, 2)
	for c, query := range map[*sql.Conn]string{waiting: "DELETE FROM item", sleeping: "DO SLEEP(100); INSERT INTO item (name) VALUES ('z')"} {
		go func() {
			_, err := c.ExecContext(context.Background(), query)
			failures <- err
		}()
		r.awaitRunning(query[:8])
	}
	silent, err := r.entrance.Dial(t.Context())
	require.NoError(t, err)
	defer silent.Close()
	late := r.db()

	assert.Empty(t, r.restore().Discard)
	assert.Error(t, <-failures)
	assert.Error(t, <-failures)
	assert.Error(t, late.Ping())
	assert.Equal(t, "1", r.stored("SELECT IS_FREE_LOCK('{db}')"))
	assert.Equal(t, "ab", r.stored("SELECT GROUP_CONCAT(name SEPARATOR '') FROM {db}.item FOR UPDATE NOWAIT"))
}

func TestAFileThatIsCutShortIsNotLoaded(t *testing.T) {
	r := newRig(t, items)
	if r.stored("SELECT @@local_infile") == "0" {
		_, err := r.db().Exec("LOAD DATA LOCAL INFILE 'none' INTO TABLE item")
		assert.ErrorContains(t, err, "local data is disabled")
		return
	}
	file, rest := io.Pipe()
	mysql.RegisterReaderHandler(t.Name(), func() io.Reader { return file })
	defer mysql.DeregisterReaderHandler(t.Name())
	db, failed := r.db(), make(chan error)
	go func() {
		_, err := db.Exec("LOAD DATA LOCAL INFILE 'Reader::" + t.Name() + "' INTO TABLE item (name)")
		failed <- err
	}()
	_, err := rest.Write([]byte("c\n"))
	require.NoError(t, err)
	assert.NotEmpty(t, r.restore().Discard)
	require.NoError(t, rest.Close())
	assert.Error(t, <-failed)
	assert.Equal(t, "ab", r.names())
}

func TestAnIdleClientGivesItsConnectionBackUnnoticed(t *testing.T) {
	r := newRig(t, items)
	c := r.conn("sql_mode=ANSI_QUOTES")
	byID, err := c.PrepareContext(t.Context(), "SELECT name FROM item WHERE id = ?")
	require.NoError(t, err)
	defer byID.Close()
	tx, err := c.BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelSerializable})
	require.NoError(t, err)
	mustExec(t, tx, "INSERT INTO item (name) VALUES (?)", "c")
	require.NoError(t, tx.Commit())
	for range 2 {
		require.Eventually(t, func() bool { return r.relay.Yield() == 1 }, eventually, often)
		assert.Zero(t, r.held.Load())
		assert.Equal(t, "3a", ask(t, c, `SELECT CONCAT(LAST_INSERT_ID(), "name") FROM item WHERE id = ?`, 1))
		var name string
		require.NoError(t, byID.QueryRow(3).Scan(&name))
		assert.Equal(t, "c", name)
	}
	require.Eventually(t, func() bool { return r.relay.Yield() == 1 }, eventually, often)
	_, err = c.ExecContext(t.Context(), "SELECT ROW_COUNT()")
	assert.ErrorContains(t, err, "raise max_connections")
	assert.True(t, r.restore().Wrote)
	assert.Equal(t, "ab", r.names())
}

func TestAClientWithStateKeepsItsConnection(t *testing.T) {
	r := newRig(t, items)
	statements := []string{
		"BEGIN", "SET sql_mode = ''", "SELECT 1 INTO @n", "DO GET_LOCK(DATABASE(), 0)", "CREATE TEMPORARY TABLE mine (n INT)",
		"USE information_schema", "LOCK TABLES item READ", "PREPARE p FROM 'DO 1'", "SELECT CONNECTION_ID()",
		"SET TRANSACTION READ ONLY", "SET SESSION TRANSACTION READ ONLY",
	}
	for _, statement := range statements {
		mustExec(t, r.conn(), statement)
	}
	time.Sleep(restsAfter)
	assert.Zero(t, r.relay.Yield())
	assert.EqualValues(t, len(statements), r.held.Load())
}
