package trial

import (
	"bytes"
	"time"
)

// RoundsArgument is the last argument of a test binary that is to read rounds from its input, as JSON.
// Its -test.run must be that of the first. It ends with its input, or after any round if it cannot run another.
const RoundsArgument = "sqltest-rounds"

// A Round is one run of one Go test.
type Round struct {
	// Pattern is the -test.run that selects the test.
	Pattern string
	// Mutant is the key of the change to make, or empty for none.
	Mutant string
	// Statements are those that get it, by their [Shape]'s TextKey or FormKey.
	Statements map[string]bool
	// One that comes from a Spared file is left alone, and with SparesTests one from any _test.go file.
	// Where a Generated file sends it, its caller counts too.
	Spared, Generated map[string]bool
	SparesTests       bool
	// Limit is the time that the test has, from the first changed statement on.
	Limit time.Duration
}

// An Event is what a binary says of the current round.
type Event string

// The events. Each comes at most once in a round, and Passed or Failed ends it.
const (
	// Began is the test's first database.
	Began Event = "began"
	// Changed is a statement that got the mutant, and Spared one of the round's that did not.
	Changed Event = "changed"
	Spared  Event = "spared"
	// Rejected is a changed statement that the server takes for no valid SQL.
	Rejected Event = "rejected"
	// Cut is the end of the limit, at which the test loses its connections.
	Cut    Event = "cut"
	Passed Event = "passed"
	Failed Event = "failed"
)

const eventMark = "\x16sqltest-round "

// Line returns the event as a binary prints it.
func (e Event) Line() string { return eventMark + string(e) + "\n" }

// ParseEvent finds an event in a line of a binary's output, which a test may have started.
func ParseEvent(line []byte) (Event, bool) {
	_, event, ok := bytes.Cut(line, []byte(eventMark))
	return Event(bytes.TrimSpace(event)), ok
}
