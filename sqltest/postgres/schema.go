package postgres

import (
	_ "embed"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

//go:embed definitions.sql
var definitionsQuery string

// A schema is the effects of the SQL that a database holds.
type schema struct {
	// named has the routines and views that have any, with those of what they call.
	named map[string]effects
	// onWrite is for triggers and defaults, always for policies and operators, and anywhere for all definitions.
	onWrite, always, anywhere effects
	// settings are the custom settings that any definition names.
	settings []string
}

// newSchema takes the rows of definitionsQuery.
func newSchema(rows server.TextRows) *schema {
	s := &schema{named: map[string]effects{}}
	readings := make([]reading, len(rows))
	for i, row := range rows {
		readings[i] = read(row[1])
		if row[3] == "t" {
			readings[i].acts |= hidesState
		}
		s.settings = append(s.settings, readings[i].settings...)
		s.anywhere = s.anywhere.with(readings[i].effects)
	}
	slices.Sort(s.settings)
	s.settings = slices.Compact(s.settings)

	// Routines call each other in any order, so go on until nothing is added.
	for changed := true; changed; {
		changed = false
		for i, row := range rows {
			found := s.effectsOf(readings[i])
			switch name := strings.ToLower(row[0]); row[2] {
			case "write":
				s.onWrite = s.onWrite.with(found)
			case "any":
				s.always = s.always.with(found)
			default:
				if all := s.named[name].with(found); all != s.named[name] {
					s.named[name], changed = all, true
				}
			}
		}
	}
	return s
}

// effectsOf adds the effects of the routines and views that r names.
func (s *schema) effectsOf(r reading) effects {
	found := r.effects
	if len(s.named) > 0 {
		for _, word := range r.words {
			found = found.with(s.named[word])
		}
	}
	return found
}

// Hints implements [server.Baseline].
func (s *schema) Hints(sql string) server.Hints {
	return s.effectsOf(readingOf(sql)).with(s.onWrite).with(s.always).allHints()
}

// review returns what the statements in h may have done, leaving out triggers
// and defaults, and the custom settings that the server should be asked for.
func (s *schema) review(h history) (effects, []string) {
	found, settings := s.always, slices.Clone(s.settings)
	if h.overflowed {
		found.acts |= hidesState
	}
	for sql := range h.statements {
		r := readingOf(sql)
		found = found.with(s.effectsOf(r))
		settings = append(settings, r.settings...)
	}
	return found, settings
}

// maxHistory bounds the memory of a connection that runs ever new statements.
const maxHistory = 10_000

// A history is the distinct statements that a connection has run.
type history struct {
	statements map[string]bool
	overflowed bool
	// given are the custom settings that came from a snapshot's setups, and that the next case will get too.
	given []string
}

func (h *history) add(sql string) {
	if h.statements == nil {
		h.statements = map[string]bool{}
	}
	if len(h.statements) < maxHistory {
		h.statements[sql] = true
	} else {
		h.overflowed = true
	}
}
