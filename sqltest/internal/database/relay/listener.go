package relay

import (
	"context"
	"errors"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Listener sees the statements of all of a relay's entrances. Either function may be nil.
// They are called for many clients at once, but in order for each.
type Listener struct {
	// Before is called before the statement goes to the server, when the client's earlier ones have ended.
	// The statement is held until it returns, which it must do when ctx ends.
	// It costs a batch one round trip for each statement, so a listener that only watches leaves it nil.
	Before func(ctx context.Context, s *Statement) Change
	// After is called once the statement has ended, and before the client learns that.
	// err is nil, the server's [*engine.Error], or [ErrLost]. It must not wait.
	// A statement that the server skips, since an earlier one of its batch failed, is not seen.
	After func(s *Statement, err error)
	// First puts the listener ahead of those that are there, so that they take its change for what the client sent.
	First bool
}

// ErrLost is the end of a statement whose connection was lost, by a [Fault] or otherwise.
var ErrLost = errors.New("the connection was lost")

// A Statement is one execution. Before and After get the same pointer, and may keep it.
type Statement struct {
	// SQL is what the client sent. It is a script, if the client sent several statements as one text.
	SQL string
	// Runs is SQL with the listeners' changes so far.
	Runs string
	// Params decodes the parameters that the client sent.
	Params func() []engine.Value
	Kind   Kind
	// InTransaction says that a transaction was open before it, or before the batch that it is a part of.
	InTransaction bool

	// Handle is the name of the entrance.
	Handle string
	// Client numbers the client's connection within the relay.
	Client int64
	// ConnID is the server's name for the connection that runs it, or "" if there is no server.
	ConnID string

	from *Client
}

// A Change is what a listener does to a statement. The zero Change does nothing.
type Change struct {
	// SQL, if set, runs in place of [Statement.Runs], this once. It must give the same columns, but see NewColumns.
	// A [Preparation] is not changed, since each execution is changed by itself.
	SQL string
	// Keep is for SQL that drops or moves a "?". It has, for each that is left, its index among those
	// of [Statement.Runs]; nil keeps all. Numbered parameters, such as $1, keep their numbers and need none.
	Keep []int
	// NewColumns is for a [Preparation] whose executions will get SQL with columns of other types.
	// A driver that learns them only now is then told of those of SQL.
	NewColumns bool
	Fault      Fault
}

// A Fault is a way for a statement to go wrong.
type Fault uint8

const (
	// NoFault lets it run.
	NoFault Fault = iota
	// Conflict fails it as a serialization failure or a deadlock does, and leaves the transaction as that would.
	Conflict
	// LoseBefore loses the connection, and the statement never reaches the server.
	LoseBefore
	// LoseAfter loses the connection once the statement has taken effect. The client gets no answer.
	LoseAfter
)

// Listen adds a listener, after the others unless it is First, until stop is called. A statement
// that has begun by then still gets its After.
func (r *Relay) Listen(l Listener) (stop func()) {
	r.editListeners(func(all []*Listener) []*Listener {
		if l.First {
			return slices.Insert(all, 0, &l)
		}
		return append(all, &l)
	})
	return func() {
		r.editListeners(func(all []*Listener) []*Listener {
			return slices.DeleteFunc(all, func(other *Listener) bool { return other == &l })
		})
	}
}

// editListeners edits a copy, so that statements can read the list without a lock.
func (r *Relay) editListeners(edit func([]*Listener) []*Listener) {
	r.mu.Lock()
	defer r.mu.Unlock()
	edited := edit(slices.Clone(r.currentListeners()))
	r.listeners.Store(&edited)
}

func (r *Relay) currentListeners() []*Listener {
	if all := r.listeners.Load(); all != nil {
		return *all
	}
	return nil
}
