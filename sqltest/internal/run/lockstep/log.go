package lockstep

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A log is what has happened on a stage, for the reader of a failure.
type log struct {
	mu     sync.Mutex
	events []event
}

// An event is the start of a statement, or the end of one that was blocked.
type event struct {
	*entry
	isEnd bool
}

// An entry is a statement in the log.
type entry struct {
	// sender is "" if there is only one function.
	sender        string
	sql           string
	params        []engine.Value
	isPreparation bool

	fault   relay.Fault
	blocked bool
	err     error
}

func (l *log) begin(e *entry, fault relay.Fault) {
	l.mu.Lock()
	defer l.mu.Unlock()
	e.fault = fault
	l.events = append(l.events, event{entry: e})
}

func (l *log) block(e *entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	e.blocked = true
}

func (l *log) end(e *entry, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	e.err = err
	if e.blocked {
		l.events = append(l.events, event{entry: e, isEnd: true})
	}
}

func (l *log) lines() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var lines []string
	for _, e := range l.events {
		if !e.isPreparation || e.blocked || e.err != nil {
			lines = append(lines, e.String())
		}
	}
	const maxLines = 200
	if left := len(lines) - maxLines; left > 0 {
		lines = slices.Replace(lines, maxLines/2, maxLines/2+left, fmt.Sprintf("… and %d more", left))
	}
	return lines
}

func (e event) String() string {
	var parts []string
	if e.sender != "" {
		parts = append(parts, e.sender+":")
	}
	if !e.isEnd {
		parts = append(parts, compare.OneLine(e.sql))
		if len(e.params) > 0 {
			parts = append(parts, showParams(e.params))
		}
	}
	if remark := e.remark(); remark != "" {
		parts = append(parts, "-- "+remark)
	}
	return strings.Join(parts, " ")
}

func (e event) remark() string {
	switch {
	case e.blocked && !e.isEnd:
		return "waits for a lock"
	case e.fault == relay.LoseBefore:
		return "FAULT: the connection is lost before this"
	case e.fault == relay.LoseAfter:
		return "FAULT: the connection is lost after this has taken effect"
	case e.fault == relay.Conflict && e.err != nil:
		return "FAULT: " + compare.OneLine(e.err.Error())
	case e.err != nil:
		return "fails: " + compare.OneLine(e.err.Error())
	case e.isEnd:
		return "gets its lock"
	}
	return ""
}

func showParams(params []engine.Value) string {
	const maxParam = 60
	shown := make([]string, len(params))
	for i, p := range params {
		shown[i] = source.Shorten(model.Literal(p), maxParam)
	}
	return compare.OneLine("[" + strings.Join(shown, ", ") + "]")
}
