package base

import (
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// clockAge is how long later runs may reuse a base that holds the time when it was made.
const clockAge = 5 * time.Minute

type ageKey struct {
	phase   string
	dialect engine.Dialect
}

var maxAges sync.Map // ageKey → time.Duration

// MaxAge returns the [engine.Base.MaxAge] of a phase with the given key.
func (p Phase) MaxAge(key string, dialect engine.Dialect) time.Duration {
	if age, ok := maxAges.Load(ageKey{key, dialect}); ok {
		return age.(time.Duration)
	}
	var age time.Duration
	if p.storesClock(dialect) {
		age = clockAge
	}
	maxAges.Store(ageKey{key, dialect}, age)
	return age
}

func (p Phase) storesClock(dialect engine.Dialect) bool {
	var clock reuse.Clock
	// Migrations that cannot be read fail when they are applied.
	statements, _ := migrations.Statements(p.Sets, dialect)
	for _, s := range statements {
		clock.Read(dialect, s.SQL)
	}
	for _, fixture := range p.Fixtures {
		// Any fixture inserts rows, and its text may name the clock: in SQL, or after YAML's RAW=.
		text := "INSERT "
		if fixture.Source != nil {
			text += fixture.Source.Text
		}
		clock.Read(dialect, text)
	}
	return clock.Stored
}
