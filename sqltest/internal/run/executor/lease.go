package executor

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/chain"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/handles"
)

// A Lease is a database as the setups of a plan's root leave it, for a hand-written test.
type Lease struct {
	run     *run
	options handles.Options
	err     error

	// advancing is held while the clock is moved, which End waits for. It guards ended.
	advancing sync.Mutex
	ended     bool

	listening sync.Once
	recent    recent
	inserter  inserter

	mu    sync.Mutex
	pools []*sql.DB
}

// Lease opens the database. It takes the place of Run and Leave.
func (f *File) Lease(ctx context.Context, connections int) *Lease {
	root := f.plan.Root
	r := f.newRun(root)
	l := &Lease{run: r, options: r.target.handleOptions(connections), err: r.target.err}
	if l.err != nil {
		return l
	}
	if role := f.plan.Role; role != nil {
		l.options.Role = role.Name
	}
	setups := f.setups(root)
	if len(setups) > 0 && !f.settings.Fresh {
		f.chains[root] = chain.NewLinker(r.target.identity()).Register(setups)
	}
	spec := r.target.spec
	spec.Connections, spec.Script = connections, []string{}
	_, l.err = r.prepare(ctx, setups, spec)
	return l
}

// Failed reports whether there is no database. Only End may then be called, and says why.
func (l *Lease) Failed() bool { return l.err != nil }

// Handles returns a new set of handles, whose statements bear the name.
func (l *Lease) Handles(name string) *handles.Set {
	set := handles.ForTest(l.run.db, name, l.options)
	if heard := set.Relay(); heard != nil {
		l.listening.Do(func() { heard.Listen(relay.Listener{After: l.recent.hear}) })
	}
	return set
}

// Dialect returns that of its engine.
func (l *Lease) Dialect() engine.Dialect { return l.run.target.traits.Dialect }

// OpenDB returns a pool of one of its sets, which End closes.
func (l *Lease) OpenDB(ctx context.Context, set *handles.Set) (*sql.DB, error) {
	pool, err := set.OpenDB(ctx)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pools = append(l.pools, pool)
	return pool, nil
}

// End gives the database up. failed says whether the test did.
func (l *Lease) End(failed bool) Outcome {
	r := l.run
	l.advancing.Lock()
	l.ended = true
	l.advancing.Unlock()
	if failed {
		// Taken first, since what is cut off from here on did not make the test fail.
		if note := l.recent.note(r.node.Pos, r.file.settings.Verbose); note != "" {
			r.Notes = append(r.Notes, note)
		}
	}
	l.endInserts(failed)
	relayed, isRelayed := r.db.(reuse.Relayed)
	if local, ok := r.db.(reuse.InProcess); ok {
		l.err = errors.Join(l.err, local.Relay().Close())
	}
	if !isRelayed {
		l.err = errors.Join(l.err, l.closePools())
	}
	if l.err != nil {
		r.fail(broken(r.node.Pos, l.err))
	}
	if r.db != nil {
		if failed && r.file.settings.Keep {
			r.keep(context.Background())
		}
		r.close()
	}
	if isRelayed {
		// A pool waits for its running statements, so it is closed only now that they are cut.
		_ = l.closePools()
		if warning := relayed.Warning(); warning != "" {
			r.Notes = append(r.Notes, fmt.Sprintf("%s: note: %s", r.node.Pos, warning))
		}
	}
	left := r.file.Leave(r.node)
	r.fail(left.Faults...)
	r.Notes = append(r.Notes, left.Notes...)
	if failed {
		r.target.noteServer(&r.Outcome)
	}
	return r.Outcome
}

func (l *Lease) closePools() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var errs []error
	for _, pool := range l.pools {
		errs = append(errs, pool.Close())
	}
	return errors.Join(errs...)
}

var lingering sync.Map // the description of a database → nothing

// Linger keeps what a Lease of f builds after that has ended, for the tests that follow
// it: the server's session, its restored databases, and the snapshot of Go migrations.
// It returns what ends this, or nil if an earlier call has seen to it.
func (f *File) Linger() (release func() error) {
	root := f.plan.Root
	t, setups := f.targets[root.Database], f.setups(root)
	if t.err != nil || f.settings.Fresh {
		return nil
	}
	var key strings.Builder
	key.WriteString(t.identity())
	for _, step := range setups {
		key.WriteString(chain.Key(step))
	}
	if _, found := lingering.LoadOrStore(key.String(), nil); found {
		return nil
	}
	releaseEngine := hold(t.name, t.engine)
	// As a second user of the chain, it makes the first test take a snapshot.
	var user *chain.Ticket
	if len(setups) > 0 {
		user = chain.NewLinker(t.identity()).Register(setups)
	}
	return func() error {
		lingering.Delete(key.String())
		err := user.Spend()
		return errors.Join(err, releaseEngine())
	}
}
