package journal

import (
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/tools/internal/tail"
)

// pollInterval is how often a follower looks for another process's commits, and for its death.
var pollInterval = 20 * time.Millisecond

// A feed is the tail.Feed of one run.
type feed struct {
	journal *Journal
	run     int64
	ended   bool // the last answer of Ended
}

func (f *feed) Ended() (bool, error) {
	run, err := f.journal.run(f.run)
	f.ended = run.Status != Running
	return f.ended, err
}

// Subscribe wakes at once for a writer in this process, and by a timer for any
// other. File events would not do: a commit shows in shared memory only after
// its last write to a file, and a writer's death shows in no file.
func (f *feed) Subscribe() (<-chan struct{}, func()) {
	wake, stop := make(chan struct{}, 1), make(chan struct{})
	unlisten := commits.Listen(wake)
	var poller sync.WaitGroup
	poller.Go(func() {
		ticker := time.NewTicker(pollInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				tail.Wake(wake)
			case <-stop:
				return
			}
		}
	})
	return wake, func() {
		unlisten()
		close(stop)
		poller.Wait()
	}
}
