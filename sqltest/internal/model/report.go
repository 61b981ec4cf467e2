package model

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Code expects the SQL to fail with an SQLSTATE, or another code of its database.
type Code struct {
	Span
	Code string
}

// Notice expects the server to send a notice or a warning that Pattern matches.
type Notice struct {
	Span
	Pattern string
}

// Affected expects the last statement to change Rows rows. Its Span is that of the number.
type Affected struct {
	Span
	Rows int64
}

// Index expects that the planner can narrow the last statement's search with the index of this name.
type Index struct {
	Span
	Name string
}

// ExpectsFailure reports whether check can hold only if the SQL fails.
func ExpectsFailure(check Check) bool {
	switch check.(type) {
	case Error, Code:
		return true
	}
	return false
}

// A topic is what a check speaks of.
type topic int

const (
	ofOutcome topic = iota // the rows, or the error's message
	ofCode
	ofNotices
	ofAffected
	ofIndexes
)

func topicOf(check Check) topic {
	switch check.(type) {
	case Code:
		return ofCode
	case Notice:
		return ofNotices
	case Affected:
		return ofAffected
	case Index:
		return ofIndexes
	}
	return ofOutcome
}

// SameTopic reports whether two checks speak of the same, so that one for a backend replaces the other.
func SameTopic(a, b Check) bool { return topicOf(a) == topicOf(b) }

// StandsBesideAny reports whether a check can hold whatever the outcome, and beside others of its kind.
func StandsBesideAny(check Check) bool {
	return topicOf(check) == ofNotices || topicOf(check) == ofIndexes
}

// Contradict reports whether one check needs the SQL to fail, and the other to succeed.
func Contradict(a, b Check) bool {
	return ExpectsFailure(a) != ExpectsFailure(b) && !StandsBesideAny(a) && !StandsBesideAny(b)
}

// ChecksOn returns a step's checks on a backend that is called name, and also answers to others.
func (s *Step) ChecksOn(name string, answersTo func(string) bool) []Check {
	checks := s.Checks
	// Its own name goes last, and so wins.
	for _, own := range []bool{false, true} {
		var replacements []Check
		for _, o := range s.Overrides {
			if (o.Backend == name) == own && answersTo(o.Backend) {
				replacements = append(without(replacements, o.Check, StandsBesideAny(o.Check)), o.Check)
			}
		}
		for _, check := range replacements {
			checks = without(checks, check, false)
		}
		if replacements != nil {
			checks = append(replacements, checks...)
		}
	}
	return checks
}

// without returns the checks that can stand beside other. With repeats, those of its topic can.
func without(checks []Check, other Check, repeats bool) []Check {
	return slices.DeleteFunc(slices.Clone(checks), func(c Check) bool { return SameTopic(c, other) && !repeats || Contradict(c, other) })
}

// An Unused is a setup, a query or an import that nothing in its file uses.
type Unused struct {
	Pos source.Pos
	// What is "setup", "query" or "import".
	What, Name string
}
