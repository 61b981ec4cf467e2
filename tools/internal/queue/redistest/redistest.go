// Package redistest starts Redis servers that a test may flush, pause or kill.
package redistest

import (
	"context"
	"net"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
)

// A Server is a redis-server process that ends with the test.
type Server struct {
	// Addr is its address on loopback, and URL the same for a client.
	Addr, URL string

	t    testing.TB
	args []string
	cmd  *exec.Cmd
}

// Start runs a server on a free loopback port, with further arguments to redis-server.
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	dir, port := t.TempDir(), FreePort(t)
	s := &Server{t: t, Addr: "127.0.0.1:" + port}
	s.URL = "redis://" + s.Addr
	s.args = append([]string{"--bind", "127.0.0.1", "--port", port, "--dir", dir, "--save", "", "--hz", "100"}, args...)
	t.Cleanup(s.Kill)
	s.Restart()
	return s
}

// Restart starts a server that was killed, and waits until it listens.
func (s *Server) Restart() {
	s.t.Helper()
	s.cmd = exec.Command("redis-server", s.args...)
	require.NoError(s.t, s.cmd.Start(), "these tests need redis-server")
	require.Eventually(s.t, func() bool {
		conn, err := net.Dial("tcp", s.Addr)
		if err == nil {
			conn.Close()
		}
		return err == nil
	}, time.Minute, 5*time.Millisecond, "redis-server did not start")
}

// Kill ends the server at once.
func (s *Server) Kill() {
	if s.cmd != nil && s.cmd.Process != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait()
	}
	s.cmd = nil
}

// Client returns a client that is closed with the test.
func (s *Server) Client() *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: s.Addr, ReadTimeout: time.Minute})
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
