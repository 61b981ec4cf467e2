package testenv

import (
	"context"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
	"github.com/stretchr/testify/require"
)

// A Redis is a redis-server process that ends with the test.
type Redis struct {
	// URL reaches it, and so does Addr on Network.
	URL, Network, Addr string

	t       testing.TB
	command []string
	cmd     *exec.Cmd
}

// StartRedis runs a server on a free loopback port, with further arguments to redis-server.
func StartRedis(t testing.TB, args ...string) *Redis {
	t.Helper()
	port := FreePort(t)
	s := &Redis{t: t, URL: "redis://127.0.0.1:" + port, Network: "tcp", Addr: "127.0.0.1:" + port}
	return s.start(append([]string{"redis-server", "--bind", "127.0.0.1", "--port", port}, args...))
}

// StartRedisIn runs a server in a network namespace, on port 6379 of that
// namespace's address ip. From outside it is reached by a Unix socket.
func StartRedisIn(t testing.TB, namespace, ip string) *Redis {
	t.Helper()
	socket := filepath.Join(t.TempDir(), "s")
	s := &Redis{t: t, URL: "unix://" + socket, Network: "unix", Addr: socket}
	return s.start([]string{"ip", "netns", "exec", namespace, "redis-server", "--bind", ip, "--protected-mode", "no", "--unixsocket", socket})
}

func (s *Redis) start(command []string) *Redis {
	s.t.Helper()
	// Redis notices that a blocked read has timed out only hz times a second.
	s.command = slices.Concat(command, []string{"--dir", s.t.TempDir(), "--save", "", "--hz", "100"})
	s.t.Cleanup(s.Kill)
	s.Restart()
	return s
}

// Restart starts a server that was killed, and waits until it listens.
func (s *Redis) Restart() {
	s.t.Helper()
	s.cmd = exec.Command(s.command[0], s.command[1:]...)
	require.NoError(s.t, s.cmd.Start(), "these tests need redis-server")
	require.Eventually(s.t, func() bool {
		conn, err := net.Dial(s.Network, s.Addr)
		if err == nil {
			conn.Close()
		}
		return err == nil
	}, time.Minute, 5*time.Millisecond, "redis-server did not start")
}

// Kill ends the server at once.
func (s *Redis) Kill() {
	if s.cmd != nil && s.cmd.Process != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait()
	}
	s.cmd = nil
}

// Client returns a client that is closed with the test.
func (s *Redis) Client() *redis.Client {
	client := redis.NewClient(&redis.Options{
		Network: s.Network, Addr: s.Addr, ReadTimeout: time.Minute,
		// It would log that the server lacks them.
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	})
	s.t.Cleanup(func() { client.Close() })
	return client
}

// FreePort returns a loopback port that nothing listens on.
func FreePort(t testing.TB) string {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer l.Close()
	return strconv.Itoa(l.Addr().(*net.TCPAddr).Port)
}
