package executor

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// The chains of setups of all running files form one tree per kind of database.
// A link stands for the state after its setup and those above it. The first case
// to need a link that others share takes a snapshot on its way; the rest start there.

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

func rootOf(t *target) *link {
	root, _ := roots.LoadOrStore(t.identity(), &link{})
	return root.(*link)
}

// identity is the same for targets whose databases start alike.
func (t *target) identity() string {
	key := fmt.Sprintf("%s %q %q %t %t", t.name, t.spec.Path, t.spec.URL, t.spec.ReadOnly, t.spec.OnDisk)
	if t.spec.Base != nil {
		key += t.spec.Base.Key
	}
	return key
}

// A linker registers the cases of one file. It remembers each link that it has
// found, so that a long setup is hashed once and not once per case.
type linker map[edge]*link

type edge struct {
	from *link
	step *model.Step
}

// register adds one user of the chain of steps below root, and returns the chain's last link.
func (known linker) register(root *link, steps []*model.Step) *link {
	l := root
	for _, step := range steps {
		child := known[edge{l, step}]
		if child == nil {
			child = l.join(stepKey(step))
			known[edge{l, step}] = child
		} else {
			child.users.Add(1)
		}
		l = child
	}
	l.stops.Add(1)
	return l
}

func stepKey(step *model.Step) string {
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
