// Package enginetest is the suite that every engine passes. It checks the
// contract that package engine states, as far as one test process can see it.
package enginetest

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Run checks e, in one subtest per rule. It picks its queries by e's dialect.
func Run(t *testing.T, e engine.Engine) {
	t.Helper()
	if idler, ok := e.(engine.Idler); ok {
		t.Cleanup(func() {
			if err := idler.Idle(); err != nil {
				t.Errorf("Idle: %v", err)
			}
		})
	}
	for _, r := range rules {
		if r.sqlOnly && e.Traits().Dialect == engine.Cypher {
			continue
		}
		t.Run(r.name, func(t *testing.T) {
			if err := r.apply(t.Context(), e); err != nil {
				t.Error(err)
			}
		})
	}
}

type rule struct {
	name    string
	check   func(s *session)
	sqlOnly bool
}

// A violation ends a rule. It travels as a panic, so that rules read straight down.
type violation struct{ error }

func (r rule) apply(ctx context.Context, e engine.Engine) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	defer func() {
		if p := recover(); p != nil {
			v, ok := p.(violation)
			if !ok {
				panic(p)
			}
			err = v.error
		}
	}()
	s := &session{ctx: ctx, engine: e, phrases: phrasesOf(e.Traits().Dialect)}
	defer s.closeAll()
	r.check(s)
	return nil
}

func require(ok bool, format string, args ...any) {
	if !ok {
		panic(violation{fmt.Errorf(format, args...)})
	}
}
