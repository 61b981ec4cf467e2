// Package enginetest is the suite that every engine passes. It checks the
// contract that package engine states, as far as one test process can see it.
package enginetest

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Run checks e, in one subtest per rule. It picks its queries by e's dialect.
// A rule that can check nothing of e, as for an optional interface that e lacks, is skipped with the reason.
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
		t.Run(r.name, func(t *testing.T) {
			err := r.apply(t.Context(), e)
			if why, ok := errors.AsType[unchecked](err); ok {
				t.Skip(why)
			}
			if err != nil {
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

// unchecked is why a rule ended without a verdict.
type unchecked string

func (u unchecked) Error() string { return string(u) }

func (r rule) apply(ctx context.Context, e engine.Engine) (err error) {
	if r.sqlOnly && e.Traits().Dialect == engine.Cypher {
		return unchecked("the rule is written in SQL")
	}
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

// skipUnless ends a rule that cannot go on, through no fault of the engine.
func skipUnless(ok bool, format string, args ...any) {
	if !ok {
		panic(violation{unchecked(fmt.Sprintf(format, args...))})
	}
}
