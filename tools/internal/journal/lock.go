package journal

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/gofrs/flock"
)

// A writer holds a lock on a file of its run's own. The system frees the lock
// however the process ends, so readers tell a dead writer from a quiet or
// stopped one with no heartbeat, clock or process id.

func lockPath(path string, run int64) string { return fmt.Sprintf("%s-run%d", path, run) }

func lockRun(path string, run int64) (*flock.Flock, error) {
	// A reader that probes the lock holds it for an instant.
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	lock := flock.New(lockPath(path, run), flock.SetPermissions(0o666))
	_, err := lock.TryLockContext(ctx, 2*time.Millisecond)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("another process is recording run %d", run)
	}
	return lock, err
}

func writerLives(path string, run int64) (bool, error) {
	lock := flock.New(lockPath(path, run), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return !free, err
}
