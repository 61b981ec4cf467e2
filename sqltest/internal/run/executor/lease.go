package executor

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/chain"
)

// A Lease is a database as the setups of a plan's root leave it, for a hand-written test.
// If anything fails, its methods return their zero value, and End says why.
type Lease struct {
	run  *run
	pool *sql.DB
	err  error
}

// Lease opens the database. It takes the place of Run and Leave.
func (f *File) Lease(ctx context.Context, connections int) *Lease {
	root := f.plan.Root
	r := f.newRun(root)
	l := &Lease{run: r, err: r.target.err}
	if l.err != nil {
		return l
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

func (l *Lease) role() string {
	if role := l.run.file.plan.Role; role != nil {
		return role.Name
	}
	return ""
}

// DB returns a pool of connections, which End closes.
func (l *Lease) DB(ctx context.Context) *sql.DB {
	lender, lends := l.run.db.(reuse.Lender)
	switch {
	case l.err != nil:
	case lends:
		l.pool, l.err = lender.Lend(ctx, l.role())
	case l.role() != "":
		l.err = fmt.Errorf("%s has no roles", l.run.target.name)
	default:
		l.pool, l.err = pool(ctx, l.run.db)
	}
	return l.pool
}

// Address returns what the application's own driver opens the database by.
func (l *Lease) Address(ctx context.Context) (address string) {
	addressable, ok := l.run.db.(reuse.Addressable)
	switch {
	case l.err != nil:
	case ok:
		address, l.err = addressable.Address(ctx, l.role())
	default:
		l.err = fmt.Errorf("a database of %s has no address; postgres, mysql and sqlite have", l.run.target.name)
	}
	return address
}

// End gives the database up. failed says whether the test did.
func (l *Lease) End(failed bool) Outcome {
	r := l.run
	if l.pool != nil {
		l.err = l.pool.Close()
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
	r.fail(r.file.Leave(r.node).Faults...)
	if failed {
		r.target.noteServer(&r.Outcome)
	}
	return r.Outcome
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
