package once

import (
	"context"
	"sync"
)

// A Map holds what has been built, by key. Its zero value is ready for concurrent use.
type Map[K comparable, V any] struct {
	mu       sync.Mutex
	attempts map[K]*attempt[V]
}

type attempt[V any] struct {
	done chan struct{}
	// The rest is set under the Map's lock, before done is closed.
	kept  bool
	value V
	err   error
}

// Get returns what build gave for key, its error too. The first caller runs build,
// and the others wait for it, each until its own ctx ends.
//
// One caller's trouble is never another's. If build fails after ctx has ended, panics
// or ends its goroutine, nothing is kept, and the next caller runs its own build.
func (m *Map[K, V]) Get(ctx context.Context, key K, build func() (V, error)) (V, error) {
	for {
		a, isNew, isKept := m.join(key)
		if isKept {
			return a.value, a.err
		}
		if isNew {
			return m.run(ctx, key, a, build)
		}
		select {
		case <-a.done:
			if a.kept {
				return a.value, a.err
			}
		case <-ctx.Done():
			var none V
			return none, context.Cause(ctx)
		}
	}
}

func (m *Map[K, V]) join(key K) (a *attempt[V], isNew, isKept bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if a := m.attempts[key]; a != nil {
		return a, false, a.kept
	}
	if m.attempts == nil {
		m.attempts = map[K]*attempt[V]{}
	}
	a = &attempt[V]{done: make(chan struct{})}
	m.attempts[key] = a
	return a, true, false
}

func (m *Map[K, V]) run(ctx context.Context, key K, a *attempt[V], build func() (V, error)) (value V, err error) {
	keep := false
	defer func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		a.kept, a.value, a.err = keep, value, err
		if !keep {
			delete(m.attempts, key)
		}
		close(a.done)
	}()
	value, err = build()
	keep = err == nil || ctx.Err() == nil
	return value, err
}

// ForgetError makes the next Get of key build again, if the last build failed.
func (m *Map[K, V]) ForgetError(key K) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if a := m.attempts[key]; a != nil && a.err != nil {
		delete(m.attempts, key)
	}
}

// Clear forgets the builds that have ended, and returns the values of those that succeeded.
func (m *Map[K, V]) Clear() []V {
	m.mu.Lock()
	defer m.mu.Unlock()
	var values []V
	for key, a := range m.attempts {
		if !a.kept {
			continue
		}
		if a.err == nil {
			values = append(values, a.value)
		}
		delete(m.attempts, key)
	}
	return values
}
