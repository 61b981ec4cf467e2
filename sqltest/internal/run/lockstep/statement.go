package lockstep

import (
	"context"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// Sent is a statement as a [Director] sees it.
type Sent struct {
	SQL string
	// Shape is equal for statements that count as the same one in two runs.
	Shape string
	// CanConflict says that an engine can fail it for another transaction's sake.
	CanConflict bool
}

func describe(dialect engine.Dialect, s *relay.Statement) Sent {
	sent := Sent{SQL: s.SQL, Shape: shapeOf(dialect, s.SQL), CanConflict: s.Kind != relay.Rollback}
	if s.Kind == relay.Control {
		// Only an engine with no server takes a lock as a transaction begins.
		sent.CanConflict = s.ConnID == "" && sqltext.VerbOf(dialect, s.SQL).Is(sqltext.Begins)
	}
	return sent
}

// shapeOf leaves out what differs between two runs of the same code: comments, strings,
// since a driver may write times and random keys into the SQL, and the names that ORMs make up for savepoints.
func shapeOf(dialect engine.Dialect, sql string) string {
	if sqltext.VerbOf(dialect, sql).Is(sqltext.Savepoint) {
		return sqltext.First(dialect, sql).Text + " savepoint"
	}
	var shape strings.Builder
	for token := range sqltext.Tokens(dialect, sql) {
		if token.Kind == sqltext.String {
			token.Text = "''"
		}
		shape.WriteString(token.Text + " ")
	}
	return shape.String()
}

// A statement is followed from its arrival to its end.
type statement struct {
	relayed *relay.Statement
	sent    Sent
	sender  *function
	entry   *entry
	// released is closed when it may run, with fault.
	released chan struct{}
	fault    relay.Fault
	// blockedAt is the run's changed of the moment when it was last seen to wait for a lock, or nil.
	blockedAt chan struct{}
}

// sender returns nil for a statement that is not to be held.
func (r *run) sender(s *relay.Statement) *function {
	at := slices.IndexFunc(r.functions, func(f *function) bool { return f.Handle == s.Handle })
	if at < 0 || s.Kind == relay.Housekeeping {
		return nil
	}
	return r.functions[at]
}

func (r *run) before(ctx context.Context, relayed *relay.Statement) relay.Change {
	f := r.sender(relayed)
	if f == nil {
		return relay.Change{}
	}
	s := &statement{relayed: relayed, sent: describe(r.stage.Dialect, relayed), sender: f, released: make(chan struct{})}
	s.entry = &entry{sql: relayed.SQL, isPreparation: relayed.Kind == relay.Preparation}
	if r.stage.Verbose {
		s.entry.params = relayed.Params()
	}
	if len(r.functions) > 1 {
		s.entry.sender = letter(f.index)
	}
	r.arrive(s)
	select {
	case <-s.released:
	case <-ctx.Done():
		r.withdraw(s)
	}
	return relay.Change{Fault: s.fault}
}

func (r *run) arrive(s *statement) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch f := s.sender; {
	case r.aborted || f.returned:
		close(s.released)
	case r.turn == f:
		r.release(s)
	default:
		f.held = append(f.held, s)
		r.signal()
	}
}

// withdraw is for a statement that its client has cancelled.
func (r *run) withdraw(s *statement) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f := s.sender
	if at := slices.Index(f.held, s); at >= 0 {
		f.held = slices.Delete(f.held, at, at+1)
		f.failures++
		r.signal()
	}
}

// release lets s run. The caller holds mu.
func (r *run) release(s *statement) {
	f := s.sender
	if s.entry.isPreparation {
		r.turn = f
	} else {
		r.turn = nil
		f.executions++
		s.fault = r.stage.Director.Fault(s.sent)
	}
	f.running = append(f.running, s)
	r.stage.log.begin(s.entry, s.fault)
	close(s.released)
	r.signal()
}

func (r *run) after(relayed *relay.Statement, err error) {
	f := r.sender(relayed)
	if f == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	at := slices.IndexFunc(f.running, func(s *statement) bool { return s.relayed == relayed })
	if at < 0 || r.aborted {
		return
	}
	r.stage.log.end(f.running[at].entry, err)
	f.running = slices.Delete(f.running, at, at+1)
	if err != nil {
		f.failures++
		if r.turn == f {
			r.turn = nil
		}
	}
	r.signal()
}
