//go:build unix

package local

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
)

const (
	pollInterval = 10 * time.Millisecond
	probeLimit   = 5 * time.Second
	endedMarker  = "sqltest: the server ended with status"
	// nobody runs the server for root, as which PostgreSQL refuses to run.
	nobody = 65534
)

// runPID identifies the run: it is the go command, whose children the test
// binaries are. It is read early, since an orphan gets another parent.
var runPID = os.Getppid()

var errPortTaken = errors.New("another program took its port")

func start(ctx context.Context, r Recipe, program string, linger time.Duration) (*Server, error) {
	cache, err := filecache.Dir()
	if err != nil {
		return nil, err
	}
	// The lock settles which package starts the server.
	lock := flock.New(filepath.Join(cache, r.Name+"-server.lock"))
	if _, err := lock.TryLockContext(ctx, pollInterval); err != nil {
		return nil, fmt.Errorf("waiting for another process to start it: %w", err)
	}
	defer lock.Close()

	anyRun := filepath.Join(tempDir(), "sqltest-"+r.Name+"-")
	sum := sha256.Sum256([]byte(program))
	thisRun := fmt.Sprintf("%s%d-%x-", anyRun, runPID, sum[:4])
	for _, dir := range ownFolders(anyRun) {
		if abandoned(dir) {
			_ = os.RemoveAll(dir) // A later run tries again.
		} else if strings.HasPrefix(dir, thisRun) {
			if s, err := join(dir, program); err == nil {
				return s, nil
			}
		}
	}
	for attempt := 1; ; attempt++ {
		s, err := create(ctx, r, program, thisRun, linger)
		if !errors.Is(err, errPortTaken) || attempt == 3 {
			return s, err
		}
	}
}

// tempDir returns a temporary folder that the server's user can reach.
func tempDir() string {
	dir, err := filepath.Abs(os.TempDir())
	if err != nil {
		return "/tmp"
	}
	for above := dir; os.Geteuid() == 0 && above != "/"; above = filepath.Dir(above) {
		if info, err := os.Stat(above); err != nil || info.Mode()&0o001 == 0 {
			return "/tmp"
		}
	}
	return dir
}

// ownFolders returns this user's folders whose paths start with prefix.
func ownFolders(prefix string) (dirs []string) {
	// Not a glob, which would read the temporary folder's own name as a pattern.
	entries, _ := os.ReadDir(filepath.Dir(prefix))
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), filepath.Base(prefix)) {
			continue
		}
		if info, err := entry.Info(); err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid() {
			dirs = append(dirs, filepath.Join(filepath.Dir(prefix), entry.Name()))
		}
	}
	return dirs
}

// join returns the server that another package started in dir.
func join(dir, program string) (*Server, error) {
	addr, addrErr := os.ReadFile(filepath.Join(dir, addressFile))
	password, passwordErr := os.ReadFile(filepath.Join(dir, passwordFile))
	if err := errors.Join(addrErr, passwordErr); err != nil {
		return nil, err
	}
	s := &Server{Program: program, Addr: string(addr), Password: string(password), dir: dir}
	if strings.Contains(s.log(), endedMarker) {
		return nil, errors.New("the server has ended")
	}
	var err error
	s.lease, err = takeLease(dir)
	return s, err
}

// create starts a server in a new folder whose path starts with prefix.
func create(ctx context.Context, r Recipe, program, prefix string, linger time.Duration) (*Server, error) {
	dir, err := os.MkdirTemp(filepath.Split(prefix))
	if err != nil {
		return nil, err
	}
	// The watchdog comes first, so that it cleans up after a run that is killed during the start.
	lease, group, err := startWatchdog(dir, linger)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	s := &Server{Program: program, Password: rand.Text(), dir: dir, lease: lease}
	if err := s.launch(ctx, r, group); err != nil {
		dismissWatchdog(dir, lease)
		return nil, err
	}
	return s, nil
}

func (s *Server) launch(ctx context.Context, r Recipe, group int) error {
	w, err := s.newWorkspace(group)
	if err != nil {
		return err
	}
	if err := w.fill(ctx, r); err != nil {
		return err
	}
	addr, err := freeAddress(ctx)
	if err != nil {
		return err
	}
	s.Addr = addr.String()
	args, err := r.Prepare(ctx, w, addr.Port, s.Password)
	if err != nil {
		return errors.New(engine.HidePasswords(err.Error(), s.Password))
	}
	log, err := os.OpenFile(filepath.Join(s.dir, logFile), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	// The shell ends at once, so this process has no child to wait for.
	cmd := w.command(ctx, "/bin/sh", append([]string{"-c", `{ "$0" "$@"; echo "` + endedMarker + ` $?"; } &`, s.Program}, args...)...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Run(); err != nil {
		return err
	}
	if err := s.await(ctx, r); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(s.dir, passwordFile), []byte(s.Password), 0o600); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(s.dir, addressFile), []byte(s.Addr), 0o600)
}

func (s *Server) newWorkspace(group int) (*Workspace, error) {
	w := &Workspace{
		Program: s.Program, Dir: filepath.Join(s.dir, workDir), Data: filepath.Join(s.dir, workDir, "data"),
		owner: -1, attributes: &syscall.SysProcAttr{Setpgid: true, Pgid: group},
	}
	if os.Geteuid() == 0 {
		w.owner, w.attributes.Credential = nobody, &syscall.Credential{Uid: nobody, Gid: nobody}
		if err := os.Chmod(s.dir, 0o711); err != nil {
			return nil, err
		}
	}
	return w, os.Mkdir(w.Dir, 0o700)
}

func freeAddress(ctx context.Context) (*net.TCPAddr, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	return listener.Addr().(*net.TCPAddr), listener.Close()
}

// await returns when the server is ready, or has ended.
func (s *Server) await(ctx context.Context, r Recipe) error {
	for {
		probe, cancel := context.WithTimeout(ctx, probeLimit)
		err := r.Ready(probe, s)
		cancel()
		if err == nil {
			return nil
		}
		log := s.log()
		if !strings.Contains(log, endedMarker) && ctx.Err() == nil {
			time.Sleep(pollInterval)
			continue
		}
		if strings.Contains(log, "Address already in use") {
			return errPortTaken
		}
		text := fmt.Sprintf("it did not become ready: %v\nthe end of its log:\n%s", err, lastLines(log))
		return errors.New(engine.HidePasswords(text, s.Password))
	}
}

func (s *Server) log() string {
	text, _ := os.ReadFile(filepath.Join(s.dir, logFile)) // It only adds to an error.
	return string(text)
}
