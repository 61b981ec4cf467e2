package chain

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

type link struct {
	parent *link
	key    string
	// users counts the cases that have not ended and whose chain passes through
	// here; stops counts those among them whose chain ends here.
	users, stops atomic.Int64
	forks        atomic.Int32
	build        atomic.Pointer[build]
	// lastResort says that a link below has got no snapshot, so that one here is the next best.
	lastResort atomic.Bool

	// mu is taken when a file starts and when a child's last case ends.
	mu       sync.Mutex
	children map[string]*link
}

// A build is one case's attempt at a link's snapshot. The fields are set before done is closed.
type build struct {
	done     chan struct{}
	snapshot engine.Snapshot
	// failure is the error of the setup at index failedAt, which every user would get too.
	failure  error
	failedAt int
	// declined is why the engine would take no snapshot, if it said.
	declined string
}

var roots sync.Map // the description of a database → *link

// A Linker registers the cases of one file on one database, from one goroutine.
type Linker struct {
	root *link
	// known holds each link that it has found, so that a long setup is hashed once and not once per case.
	known map[edge]*link
}

type edge struct {
	from *link
	step *model.Step
}

// NewLinker returns a Linker for a kind of database. Those with one description must start alike.
func NewLinker(description string) *Linker {
	root, _ := roots.LoadOrStore(description, &link{})
	return &Linker{root.(*link), map[edge]*link{}}
}

// Register adds one user of the chain of steps.
func (k *Linker) Register(steps []*model.Step) *Ticket {
	l := k.root
	for _, step := range steps {
		child := k.known[edge{l, step}]
		if child == nil {
			child = l.join(Key(step))
			k.known[edge{l, step}] = child
		} else {
			child.users.Add(1)
		}
		l = child
	}
	l.stops.Add(1)
	return &Ticket{l, len(steps)}
}

// Key is the same for setups that leave the same state.
func Key(step *model.Step) string {
	if !step.Binds && step.Go == "" {
		return step.SQL
	}
	var key strings.Builder
	fmt.Fprintf(&key, "\x00%q", step.Go)
	for _, arg := range step.Args {
		fmt.Fprintf(&key, " %s=%s", arg.Name, model.Literal(arg.Value))
	}
	return key.String() + "\x00" + step.SQL
}

func (l *link) join(key string) *link {
	l.mu.Lock()
	defer l.mu.Unlock()
	child := l.children[key]
	if child == nil {
		if l.children == nil {
			l.children = map[string]*link{}
		}
		child = &link{parent: l, key: key}
		l.children[key] = child
		l.forks.Add(1)
	}
	child.users.Add(1)
	return child
}

// release removes one user of the chain that ends at l, and frees the snapshots that have none left.
func (l *link) release() error {
	var errs []error
	l.stops.Add(-1)
	for ; l.parent != nil; l = l.parent {
		if l.users.Add(-1) == 0 && l.detach() {
			if b := l.build.Load(); b != nil && b.snapshot != nil {
				errs = append(errs, b.snapshot.Close())
			}
		}
	}
	return errors.Join(errs...)
}

// detach reports false if another file has joined meanwhile.
func (l *link) detach() bool {
	l.parent.mu.Lock()
	defer l.parent.mu.Unlock()
	if l.users.Load() > 0 || l.parent.children[l.key] != l {
		return false
	}
	delete(l.parent.children, l.key)
	l.parent.forks.Add(-1)
	return true
}

// shared reports whether a snapshot here would save work that one further down would not.
func (l *link) shared() bool {
	return l.users.Load() > 1 && (l.stops.Load() > 0 || l.forks.Load() > 1 || l.lastResort.Load())
}
