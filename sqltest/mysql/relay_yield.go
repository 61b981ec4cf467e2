package mysql

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A clientState is what it takes to tell whether a client would notice another connection to the server, and to make one like its own.
type clientState struct {
	// hasStarted says that the driver has sent what it sends on connecting, and settings are the SET statements of that.
	hasStarted bool
	settings   []string
	// modes counts the SET TRANSACTION statements, and modeIsDue says that the last has yet to take effect.
	modes     int
	modeIsDue bool
	sent      textSeen
	// isBound says that the client has done what no other connection can take over.
	isBound bool
	// lastInsertID is carried to the next connection.
	lastInsertID string

	idleSince time.Time
	// stays says that the server was asked since the last command, and the connection cannot be given back.
	stays bool
	// hasMoved says that statements of ours have run since the client's last.
	hasMoved bool
}

var (
	startUp      = regexp.MustCompile(`(?i)^(set names |set .*\btime_zone ?=|select @@(max_allowed_packet|version_comment limit 1)$)`)
	setsTimeZone = regexp.MustCompile(`(?i)\btime_zone ?=`)
)

var errLastResultLost = errors.New("the server was short of connections, so this idle one was examined or replaced, and ROW_COUNT(), " +
	"FOUND_ROWS() and the warnings of its last statement are lost: ask for them at once or in a transaction, or raise max_connections")

func (s *clientState) noteText(sql string) error {
	hints := s.sent.add(sql)
	if s.hasMoved && hints.Has(server.ReadsLastResult) {
		return errLastResultLost
	}
	return nil
}

// noteSuccess is for a statement that was sent as text.
func (s *clientState) noteSuccess(kind relay.Kind, sql string) {
	isSet := len(sql) > 3 && strings.EqualFold(sql[:3], "set")
	switch {
	case kind == relay.Housekeeping && isSet:
		s.settings = append(s.settings, sql)
	case kind == relay.Control && isSet:
		s.modes++
		s.modeIsDue = true
	case kind == relay.Commit, kind == relay.Rollback:
		s.modeIsDue = false
	}
}

// replay returns the statements that make a new session like the one that was given back.
func (s *clientState) replay() []string {
	if s.lastInsertID == "" {
		return nil
	}
	return append(slices.Clone(s.settings), "DO LAST_INSERT_ID("+s.lastInsertID+")")
}

// restsAfter is how long a client must have been idle to give its connection back. One that is at work would only ask for another.
const restsAfter = 100 * time.Millisecond

// yield gives the connection to the server back, if the client is idle and cannot notice that.
func (r *relayed) yield() bool {
	if !r.mu.TryLock() {
		return false
	}
	defer r.mu.Unlock()
	s := &r.state
	if r.server == nil || r.server.InTransaction || s.isBound || s.modeIsDue || s.stays || time.Since(s.idleSince) < restsAfter {
		return false
	}
	if s.sent.namesConnection || s.sent.hints.Has(server.NamedLock|server.ReadsLastResult|server.ReadsStatistics) {
		return false
	}
	timer := time.AfterFunc(endLimit, r.server.Abort)
	s.hasMoved, s.stays = true, true
	lastInsertID, isPlain := r.examine()
	timer.Stop()
	if !isPlain {
		r.watch()
		return false
	}
	r.disconnect()
	s.lastInsertID, s.modes, s.sent.tablesCreated = lastInsertID, 0, 0
	for _, p := range r.prepared {
		p.onServer = 0
	}
	return true
}

// hiddenState asks for the last id, and whether the schema can leave in a session what the server does not list: a named lock, or a sequence's last value.
const hiddenState = `SELECT LAST_INSERT_ID(),
	EXISTS (SELECT 1 FROM information_schema.routines WHERE routine_schema = DATABASE() AND LOWER(COALESCE(routine_definition, 'get_lock')) LIKE '%get_lock%')
	OR EXISTS (SELECT 1 FROM information_schema.triggers WHERE trigger_schema = DATABASE() AND LOWER(action_statement) LIKE '%get_lock%')
	OR EXISTS (SELECT 1 FROM information_schema.views WHERE table_schema = DATABASE() AND LOWER(view_definition) LIKE '%get_lock%')
	/*M! OR EXISTS (SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'SEQUENCE') */,
	EXISTS (SELECT 1 FROM information_schema.routines WHERE routine_schema = DATABASE() AND routine_definition LIKE '%@%')
	OR EXISTS (SELECT 1 FROM information_schema.triggers WHERE trigger_schema = DATABASE() AND action_statement LIKE '%@%')`

// examine asks the server whether the session holds anything but what replay brings back.
func (r *relayed) examine() (lastInsertID string, isPlain bool) {
	s := &r.state
	sets := len(s.settings) + s.modes + r.settingsRun
	if r.to.ReadOnly {
		sets++
	}
	ran, err := readCounters(r.server)
	if err != nil || ran.sessionState(sets, s.sent.tablesCreated) != "" {
		return "", false
	}
	rows, err := r.server.Query(hiddenState)
	if err != nil || len(rows) != 1 || rows[0][1] != "0" {
		return "", false
	}
	namesVariables := s.sent.hints.Has(server.ReadsSettings) || rows[0][2] != "0"
	return rows[0][0], !namesVariables || !mayHaveVariables(r.server)
}
