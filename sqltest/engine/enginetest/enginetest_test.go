package enginetest

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

// A faulty engine is SQLite with one fault.
type faulty struct {
	engine.Engine
	spec func(engine.Spec) engine.Spec
	run  func(ctx context.Context, c engine.Conn, q engine.Query, out engine.Rows) error
}

func (f faulty) Open(ctx context.Context, spec engine.Spec) (engine.Database, error) {
	if f.spec != nil {
		return f.Engine.Open(ctx, f.spec(spec))
	}
	db, err := f.Engine.Open(ctx, spec)
	return faultyDatabase{db, f}, err
}

type faultyDatabase struct {
	engine.Database
	faulty faulty
}

func (d faultyDatabase) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	return d.faulty.run(ctx, d.Database, q, out)
}

func TestTheSuiteFindsFaults(t *testing.T) {
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	sqlite, err := engine.Lookup("sqlite")
	assert.NoError(t, err)
	mapError := func(change func(error) error) faulty {
		return faulty{run: func(ctx context.Context, c engine.Conn, q engine.Query, out engine.Rows) error {
			if err := c.Run(ctx, q, out); err != nil {
				return change(err)
			}
			return nil
		}}
	}
	allRejected := mapError(func(err error) error { return &engine.Error{Message: err.Error()} })
	stale := &engine.Base{Key: "00", Apply: func(ctx context.Context, c engine.Conn) error {
		return c.Run(ctx, engine.Query{SQL: phrasesOf(engine.SQLite).create}, refusing{})
	}}
	faults := map[string]faulty{
		"rejected SQL":       mapError(func(err error) error { return errors.New(err.Error()) }),
		"scripts":            mapError(func(error) error { return nil }),
		"interruption":       allRejected,
		"an ended context":   allRejected,
		"an error from Rows": allRejected,
		"parameters stay text": {run: func(ctx context.Context, c engine.Conn, q engine.Query, out engine.Rows) error {
			return c.Run(ctx, engine.Query{SQL: q.SQL}, out)
		}},
		"isolation": {spec: func(s engine.Spec) engine.Spec { s.Base = stale; return s }},
		"base":      {spec: func(s engine.Spec) engine.Spec { s.Base = stale; return s }},
		"snapshots": {spec: func(s engine.Spec) engine.Spec { s.From = nil; return s }},
	}
	for _, r := range rules {
		if f, ok := faults[r.name]; ok {
			f.Engine = sqlite
			err := r.apply(t.Context(), f)
			_, skipped := errors.AsType[unchecked](err)
			assert.True(t, err != nil && !skipped, "%s: %v", r.name, err)
			delete(faults, r.name)
		}
	}
	assert.Empty(t, faults, "these name no rule")
}

func TestRulesThatCheckNothingSaySo(t *testing.T) {
	sqlite, err := engine.Lookup("sqlite")
	assert.NoError(t, err)
	// The wrapper hides the optional interfaces.
	bare := faulty{Engine: sqlite, run: func(ctx context.Context, c engine.Conn, q engine.Query, out engine.Rows) error {
		return c.Run(ctx, q, out)
	}}
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	var skipped []string
	for _, r := range rules {
		err := r.apply(t.Context(), bare)
		if _, ok := errors.AsType[unchecked](err); ok {
			skipped = append(skipped, r.name)
		} else {
			assert.NoError(t, err, r.name)
		}
	}
	assert.Equal(t, []string{"snapshots", "locks", "pool", "deferred constraints", "parsing"}, skipped)
}
