package child_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/child"
)

// The main thread never ends, so no test may run on it.
func init() { runtime.LockOSThread() }

func TestAChildOutlivesTheThreadThatStartedIt(t *testing.T) {
	var (
		p      *child.Process
		err    error
		thread = make(chan int)
	)
	go func() {
		runtime.LockOSThread() // and never unlocked, so that the thread ends with the goroutine
		p, err = child.Start(exec.Command("cat"))
		thread <- syscall.Gettid()
	}()
	task := fmt.Sprint("/proc/self/task/", <-thread)
	require.NoError(t, err)
	defer p.Kill()
	require.Eventually(t, func() bool {
		_, err := os.Stat(task)
		return os.IsNotExist(err)
	}, time.Minute, time.Millisecond)

	_, err = io.WriteString(p.In, "alive\n")
	require.NoError(t, err)
	echo, err := p.Out.ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "alive\n", echo)
}

func TestAChildDiesWithTheProcess(t *testing.T) {
	if os.Getenv("BE_THE_PARENT") != "" {
		sleeper := exec.Command("sleep", "600")
		_, err := child.Start(sleeper)
		require.NoError(t, err)
		fmt.Println(sleeper.Process.Pid)
		time.Sleep(time.Minute)
	}
	parent := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	parent.Env = append(os.Environ(), "BE_THE_PARENT=1")
	out, err := parent.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, parent.Start())
	pid, err := bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)
	require.Regexp(t, `^\d+\n$`, pid)
	require.NoError(t, parent.Process.Kill())
	require.Error(t, parent.Wait())

	assert.Eventually(t, func() bool {
		// It stays a zombie where nothing reaps orphans.
		stat, err := os.ReadFile("/proc/" + strings.TrimSpace(pid) + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	}, time.Minute, time.Millisecond)
}
