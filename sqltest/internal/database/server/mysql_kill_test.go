//go:build integration

package server_test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

const killedKey = "KILLED_RUN_KEY"

// The run that is killed is this test again, in a process of its own. A lock stops
// its restore when the trigger is dropped and the rows are not yet back.
func TestAKillDuringAMySQLRestore(t *testing.T) {
	e := use(t, "mysql")
	if key := os.Getenv(killedKey); key != "" {
		db := open(t, e, engine.Spec{Base: &engine.Base{Key: key}})
		fmt.Println(must(t, db, "INSERT INTO item VALUES (2); UPDATE other SET n = 9; SELECT DATABASE()"))
		_, _ = bufio.NewReader(os.Stdin).ReadString('\n') // Any input, or its end, says to go on.
		return
	}
	base := newBase(t, e, applying(`CREATE TABLE item (n INT); CREATE TABLE other (n INT); INSERT INTO other VALUES (1);
		CREATE TRIGGER twice BEFORE INSERT ON item FOR EACH ROW SET NEW.n = 2 * NEW.n`))
	watcher := open(t, e, engine.Spec{Base: base})

	run := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	run.Env = append(os.Environ(), killedKey+"="+base.Key)
	goOn, err := run.StdinPipe()
	require.NoError(t, err)
	out, err := run.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, run.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)
	name := strings.TrimSpace(line)

	// In a stricter transaction, MySQL's information_schema would never show a change.
	must(t, watcher, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; BEGIN; SELECT * FROM "+name+".other FOR UPDATE")
	require.NoError(t, goOn.Close())
	triggers := "SELECT count(*) FROM information_schema.triggers WHERE trigger_schema = '" + name + "'"
	for deadline := time.Now().Add(time.Minute); must(t, watcher, triggers) != "0"; time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "the restore has not begun")
	}
	require.NoError(t, run.Process.Kill())
	require.ErrorContains(t, run.Wait(), "killed")
	require.NoError(t, watcher.Close())
	require.NoError(t, e.(engine.Idler).Idle())

	later := open(t, e, engine.Spec{Base: base})
	assert.Equal(t, "6 1", must(t, later, "INSERT INTO item VALUES (3); SELECT * FROM item; SELECT * FROM other"))
	require.NoError(t, later.Close())
	// The server frees the dead run's lock when it notices. The next run to start then sweeps.
	for deadline := time.Now().Add(time.Minute); len(existing(t, e, name)) > 0; {
		require.True(t, time.Now().Before(deadline), "the half-restored database stays")
		require.NoError(t, e.(engine.Idler).Idle())
	}
}
