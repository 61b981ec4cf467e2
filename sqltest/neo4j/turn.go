package neo4j

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
)

// takeTurn waits until the server may be used: alone, by a test that commits, and
// otherwise beside others that do not. The locks are files, so they reach the other
// packages' processes and end with a process that is killed.
//
// They go by the port alone. A server has many names, and so has its default
// database; to take two servers for one costs only time.
func takeTurn(ctx context.Context, at address, alone bool) (io.Closer, error) {
	const retry = 2 * time.Millisecond
	dir, err := filecache.Dir()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, "neo4j-"+at.port)
	// Whoever waits holds the door, so that a stream of sharers cannot starve the one who must be alone.
	door, room := flock.New(path+"-door.lock"), flock.New(path+".lock")
	defer door.Close()
	enter := room.TryRLockContext
	if alone {
		enter = room.TryLockContext
	}
	_, err = door.TryLockContext(ctx, retry)
	if err == nil {
		_, err = enter(ctx, retry)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("waiting for other tests to finish with %s: %w", at, err), room.Close())
	}
	return room, nil
}
