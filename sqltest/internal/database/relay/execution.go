package relay

import (
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// An Execution is how a protocol tells the listeners of one statement: Begin, and then End.
type Execution struct {
	// Change is the sum of the listeners' changes, after Begin. Its Keep has indexes of the client's own parameters.
	Change

	client    *Client
	listeners []*Listener
	statement Statement
}

// Execution returns nil if nobody listens. The protocol then has nothing to do.
func (c *Client) Execution() *Execution {
	listeners := c.entrance.relay.currentListeners()
	if len(listeners) == 0 {
		return nil
	}
	return &Execution{client: c, listeners: listeners}
}

// Steered reports whether Begin may wait or change something. If so, the client's earlier statements must end first.
func (x *Execution) Steered() bool {
	return slices.ContainsFunc(x.listeners, func(l *Listener) bool { return l.Before != nil })
}

// Begin shows the statement to the listeners, and returns when they let it go. It fills in Runs, Handle
// and Client. Params may be nil. If ctx has ended afterwards, the statement must not be sent.
func (x *Execution) Begin(ctx context.Context, s Statement) {
	s.Runs, s.Handle, s.Client = s.SQL, x.client.entrance.handle, x.client.number
	if s.Params == nil {
		s.Params = func() []engine.Value { return nil }
	}
	s.from = x.client
	x.statement = s
	for _, l := range x.listeners {
		if l.Before != nil {
			x.add(l.Before(ctx, &x.statement))
		}
	}
}

func (x *Execution) add(change Change) {
	if x.Fault == NoFault {
		x.Fault = change.Fault
	}
	if change.SQL == "" || x.statement.Kind == Preparation && !change.NewColumns {
		return
	}
	x.SQL, x.statement.Runs = change.SQL, change.SQL
	x.NewColumns = x.NewColumns || change.NewColumns && x.statement.Kind == Preparation
	if change.Keep == nil {
		return
	}
	keep := slices.Clone(change.Keep)
	if x.Keep != nil {
		for i, index := range keep {
			keep[i] = x.Keep[index]
		}
	}
	x.Keep = keep
}

// End is called once, before the client gets the end of the answer. See [Listener.After] for err.
func (x *Execution) End(err error) {
	for _, l := range x.listeners {
		if l.After != nil {
			l.After(&x.statement, err)
		}
	}
}
