package local

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine/once"
)

// startLimit covers the first start of a slow server on a busy machine.
const startLimit = 5 * time.Minute

// A Recipe says how to run one kind of server.
type Recipe struct {
	// Name is the engine's.
	Name string
	// Programs are the names that the server's program may have, the preferred one first.
	Programs []string
	// Folders are globs for where to look after PATH.
	Folders []string
	// Install says how to get the programs.
	Install string
	// Init makes the folder [Workspace.Data]. The result is cached, so it must hold no password.
	Init func(ctx context.Context, w *Workspace) error
	// Prepare makes a copy of that folder take the password, and returns the server's arguments.
	Prepare func(ctx context.Context, w *Workspace, port int, password string) ([]string, error)
	// Ready returns nil if the server takes queries. It is called until it does.
	Ready func(ctx context.Context, s *Server) error
}

// A Server is a running server.
type Server struct {
	// Program is the path of its program.
	Program string
	// Addr is its HOST:PORT, on loopback.
	Addr string
	// Password is its superuser's.
	Password string

	dir string
	// lease is never closed: it ends with the process.
	lease *os.File
}

// What a server's folder holds.
const (
	leasesFile   = "leases"   // a named pipe that each user holds open for writing
	joinedDir    = "joined"   // has a file for each user that the watchdog has not yet seen
	keepFile     = "keep"     // a number of seconds that replaces the linger time
	addressFile  = "address"  // written last, when the server is ready
	passwordFile = "password" // only its owner can read it
	logFile      = "log"
	workDir      = "work" // the only part that belongs to the server's own user
)

// started is by program.
var started once.Map[string, *Server]

// Start returns the run's server once it is ready, and starts it if no other
// package has. Later calls give the same server, or the same error, at once.
func Start(ctx context.Context, r Recipe, linger time.Duration) (*Server, error) {
	program, err := r.find()
	if err != nil {
		return nil, err
	}
	server, err := started.Get(ctx, program, func() (*Server, error) {
		ctx, cancel := context.WithTimeout(ctx, startLimit)
		defer cancel()
		return start(ctx, r, program, linger)
	})
	switch {
	case err == nil:
		return server, nil
	case ctx.Err() != nil:
		return nil, fmt.Errorf("waiting for %s: %w", program, context.Cause(ctx))
	}
	return nil, fmt.Errorf("cannot start %s: %w", program, err)
}

// Keep makes the server stay for d after its last user, even when its run is over.
func (s *Server) Keep(_ context.Context, d time.Duration) error {
	return os.WriteFile(filepath.Join(s.dir, keepFile), []byte(strconv.Itoa(int(d.Seconds()))+"\n"), 0o600)
}

// Client returns a command that runs client with the password in an environment variable, and does not show it.
func (s *Server) Client(variable string, client ...string) []string {
	return append([]string{"sh", "-c", variable + `=$(cat "$0") exec "$@"`, filepath.Join(s.dir, passwordFile)}, client...)
}
