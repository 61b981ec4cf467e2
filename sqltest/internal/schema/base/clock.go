package base

import (
	"slices"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/seed"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Miss is a place in a migration or a fixture that may read the real time, whatever clock is set.
type Miss struct {
	Pos  source.Pos
	Form string
}

var misses sync.Map // ageKey → []Miss

// MissesClock goes by the text, since a base that an earlier run has built is not applied again.
func (p Phase) MissesClock(dialect engine.Dialect) []Miss {
	key := ageKey{p.Key(), dialect}
	if found, ok := misses.Load(key); ok {
		return found.([]Miss)
	}
	method := clock.MethodOf(dialect)
	var found []Miss
	add := func(pos source.Pos, forms []string) {
		for _, form := range forms {
			if !slices.ContainsFunc(found, func(m Miss) bool { return m.Form == form }) {
				found = append(found, Miss{pos, form})
			}
		}
	}
	// Migrations that cannot be read fail when they are applied.
	statements, _ := migrations.Statements(p.Sets, dialect)
	for _, fixture := range p.Fixtures {
		switch isScript := len(seed.Scripts([]*model.Fixture{fixture})) > 0; {
		case isScript:
			statements = append(slices.Clip(statements), migrations.OfFixture(fixture.Source, dialect)...)
		case fixture.Source != nil:
			add(fixture.Source.At(0), method.MissedIn(func() []engine.Value { return scalars(fixture.Source.Text) }))
		}
	}
	for _, s := range statements {
		sql, _ := sqltext.CutInput(s.SQL)
		add(s.Pos, method.Translate(sql).Missed)
	}
	misses.Store(key, found)
	return found
}

// scalars returns about what the values of some YAML are.
func scalars(yaml string) (values []engine.Value) {
	for field := range strings.FieldsFuncSeq(yaml, func(r rune) bool { return strings.ContainsRune("\n:,[]{}\"'", r) }) {
		values = append(values, govalue.Text(strings.TrimSpace(field)))
	}
	return values
}
