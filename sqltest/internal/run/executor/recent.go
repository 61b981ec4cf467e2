package executor

import (
	"fmt"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// recent holds a hand-written test's last statements, to show if it fails.
// Every test pays for hear, so all the work is left to note.
type recent struct {
	mu    sync.Mutex
	count int
	ring  [10]ended
	// unread is the SQL of those that Insert has not looked at, and overflowed says that there were more.
	unread     []string
	overflowed bool
	// omitted says that the test has shown them in a way of its own.
	omitted bool
}

// OmitStatements keeps End from listing the last statements of a test that has failed.
func (l *Lease) OmitStatements() {
	l.recent.mu.Lock()
	defer l.recent.mu.Unlock()
	l.recent.omitted = true
}

type ended struct {
	statement *relay.Statement
	err       error
}

func (r *recent) hear(s *relay.Statement, err error) {
	isNoise := s.Kind == relay.Housekeeping || s.Kind == relay.Preparation
	if isNoise && err == nil || s.Handle == relay.OwnHandle {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ring[r.count%len(r.ring)] = ended{s, err}
	r.count++
	if len(r.unread) < maxUnread {
		r.unread = append(r.unread, s.SQL)
	} else {
		r.overflowed = true
	}
}

// maxUnread is about as many statements as take the time of reading a schema.
const maxUnread = 256

// takeUnread returns the SQL that was sent since the last call, and whether that is all of it.
func (r *recent) takeUnread() (sent []string, isComplete bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	sent, isComplete = r.unread, !r.overflowed
	r.unread, r.overflowed = nil, false
	return sent, isComplete
}

// note lists the statements, or is "" if there were none. Parameters may be secrets, so they must be asked for.
func (r *recent) note(pos source.Pos, withParameters bool) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.count == 0 || r.omitted {
		return ""
	}
	first := max(r.count-len(r.ring), 0)
	list := compare.Section{Title: "statements"}
	for i := first; i < r.count; i++ {
		number := fmt.Sprintf("%d. ", i+1)
		for _, line := range r.ring[i%len(r.ring)].lines(withParameters) {
			list.Lines = append(list.Lines, number+line)
			number = strings.Repeat(" ", len(number))
		}
	}
	summary := fmt.Sprintf("note: the last %d of the test's %d statements", r.count-first, r.count)
	if first == 0 {
		summary = "note: what the test sent"
	}
	if !withParameters {
		summary += " (SQLTEST_VERBOSE=1 adds the parameters)"
	}
	return layOut(pos, summary, []compare.Section{list})
}

func (e ended) lines(withParameters bool) []string {
	lines := compare.Excerpt(e.statement.SQL)
	if withParameters {
		var values []string
		for _, value := range e.statement.Params() {
			values = append(values, source.Shorten(model.Literal(value), 100))
		}
		if values != nil {
			lines = append(lines, compare.Excerpt("parameters: "+strings.Join(values, ", "))...)
		}
	}
	if e.err != nil {
		lines = append(lines, compare.Excerpt("error: "+e.err.Error())...)
	}
	return lines
}
