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
	Target Target
	Files  Files
	// Limit is the time that the test has, from the first changed statement on.
	Limit time.Duration
}

// A Target says which statements a mutant changes.
type Target struct {
	// Statements have their [TextKey] or their [FormKey].
	Statements map[string]bool
	// SparesTests leaves alone those that a test's own code sends, and Spared those whose innermost caller is in one of its files.
	SparesTests bool
	Spared      map[string]bool
}

// TextKey stands for the statements with a shape's name and text.
func TextKey(s Shape) string { return s.Name + " text " + s.Text }

// FormKey stands for the statements with a shape's name and form.
func FormKey(s Shape) string { return s.Name + " form " + s.Form }

// An Event is what a binary says of the current round.
type Event string

// The events. Each comes at most once in a round, and Passed or Failed ends it.
const (
	// Began is the test's first database.
	Began Event = "began"
	// Changed is a statement that got the mutant, and Spared one of the target's that did not.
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
