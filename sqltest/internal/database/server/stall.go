package server

import (
	"fmt"
	"os"
	"sync"
	"time"
)

const (
	// tellAfter is how long a wait may be silent.
	tellAfter = 3 * time.Second
	// stallLimit is how long nothing may run on any connection before a wait for one counts as endless.
	stallLimit = 7 * time.Second
)

// A stall is a time in which somebody waits for a connection, and no test does anything that would free one.
// It outlasts a waiter that gives up, so that each of a hundred paused tests need not find it out anew.
type stall struct {
	mu sync.Mutex
	// since is when it began, and checked when it was last seen to go on.
	since, checked time.Time
}

// isEndless is called again and again during a wait. It reports whether working has been false for too long.
func (st *stall) isEndless(working func() bool) bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	now := time.Now()
	unwatched := now.Sub(st.checked)
	if unwatched < tick {
		return false
	}
	if unwatched > tellAfter || working() {
		st.since = now
	}
	st.checked = now
	return now.Sub(st.since) >= stallLimit
}

// length returns how long it has lasted, as far as anybody is watching.
func (st *stall) length() time.Duration {
	st.mu.Lock()
	defer st.mu.Unlock()
	if time.Since(st.checked) > tellAfter {
		return 0
	}
	return st.checked.Sub(st.since)
}

// end is called when a waiter has been served.
func (st *stall) end() {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.checked = time.Time{}
}

// serverIsWorking reports whether a statement has just run in a database whose name starts with prefix.
func (s *session) serverIsWorking(prefix string) bool {
	var working bool
	err := s.onControl(pingLimit, func(admin Conn) (err error) {
		working, err = s.driver.Working(admin, prefix)
		return err
	})
	// In doubt, the wait goes on.
	return working || err != nil
}

// testShare returns how many hand-written tests hold slots, and how many they hold.
func (s *session) testShare() (tests, slots int) {
	for p := range s.allTests {
		if n := p.heldSlots(); n > 0 {
			tests, slots = tests+1, slots+n
		}
	}
	return tests, slots
}

const stallCure = "Tests that are paused or idle keep a connection that is in a transaction, has unread rows, or has a state such as a SET or a LISTEN. " +
	"Close those, and the pools that the application opens on sqltest.URL, before a test waits for its parallel subtests; " +
	"or lower -parallel; or raise the server's max_connections, and SQLTEST_MAX_CONNECTIONS if it is set"

func (s *session) stallError() error {
	holders := "other packages hold them"
	if tests, slots := s.testShare(); tests > 0 {
		holders = fmt.Sprintf("%d tests of this package hold %d", tests, slots)
	}
	return fmt.Errorf("no %s connection is free, and none has run anything for %v, so waiting would not end: tests may have %d, and %s. %s",
		s.engine.Name, stallLimit, s.slots.capacity, holders, stallCure)
}

// tellOfWait says, once for each reason, what a wait is for if it has become long.
// It writes to standard error, since what a test has logged is lost if the binary times out.
func (s *session) tellOfWait(began time.Time, reason string) {
	if time.Since(began) < tellAfter {
		return
	}
	if _, told := s.told.LoadOrStore(reason, nil); !told {
		fmt.Fprintf(os.Stderr, "sqltest: waiting for the %s server: %s\n", s.engine.Name, reason)
	}
}
