package once

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var errBroken = errors.New("broken")

func give(n int, err error) func() (int, error) {
	return func() (int, error) { return n, err }
}

func TestWhatAWaiterGets(t *testing.T) {
	const first, own = 1, 2
	for name, c := range map[string]struct {
		end     func(cancel func()) (int, error)
		want    int
		wantErr error
	}{
		"the value":                    {end: func(func()) (int, error) { return first, nil }, want: first},
		"the error":                    {end: func(func()) (int, error) { return 0, errBroken }, wantErr: errBroken},
		"a value despite the cancel":   {end: func(cancel func()) (int, error) { cancel(); return first, nil }, want: first},
		"its own build after a cancel": {end: func(cancel func()) (int, error) { cancel(); return 0, errBroken }, want: own},
		"its own build after a panic":  {end: func(func()) (int, error) { panic("boom") }, want: own},
		"its own build after a Goexit": {end: func(func()) (int, error) { runtime.Goexit(); return 0, nil }, want: own},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var m Map[string, int]
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				proceed := make(chan struct{})
				go func() {
					defer func() { _ = recover() }()
					_, _ = m.Get(ctx, "key", func() (int, error) {
						<-proceed
						return c.end(cancel)
					})
				}()
				synctest.Wait()
				go func() {
					synctest.Wait()
					close(proceed)
				}()
				// The first call waits, and the second finds what is kept.
				for _, n := range []int{own, own + 1} {
					got, err := m.Get(t.Context(), "key", give(n, nil))
					assert.Equal(t, c.wantErr, err)
					assert.Equal(t, c.want, got)
				}
			})
		})
	}
}

func TestAWaiterLeavesWithItsContext(t *testing.T) {
	var m Map[string, int]
	ended, cancel := context.WithCancelCause(t.Context())
	cancel(errBroken)
	_, err := m.Get(t.Context(), "key", func() (int, error) {
		_, err := m.Get(ended, "key", give(2, nil))
		assert.Equal(t, errBroken, err)
		assert.Empty(t, m.Clear(), "a build that runs is left alone")
		return 1, nil
	})
	require.NoError(t, err)
	got, err := m.Get(ended, "key", give(3, nil))
	require.NoError(t, err)
	assert.Equal(t, 1, got)
}

func TestForgetting(t *testing.T) {
	var m Map[string, int]
	get := func(key string, n int, err error) int {
		got, _ := m.Get(t.Context(), key, give(n, err))
		return got
	}
	get("good", 1, nil)
	get("mended", 0, errBroken)
	get("bad", 0, errBroken)
	m.ForgetError("good")
	m.ForgetError("mended")
	assert.Equal(t, 1, get("good", 9, nil))
	assert.Equal(t, 2, get("mended", 2, nil))
	assert.ElementsMatch(t, []int{1, 2}, m.Clear())
	assert.Equal(t, 3, get("bad", 3, nil))
}
