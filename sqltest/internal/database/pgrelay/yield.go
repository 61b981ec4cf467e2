package pgrelay

import (
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

// idleAfter keeps a client that is only between two statements from losing its connection.
const idleAfter = 20 * time.Millisecond

// yield gives the server's connection back, if the client is idle and could not tell another from it.
func (s *session) yield() bool {
	if !s.turn.TryLock() {
		return false
	}
	defer s.turn.Unlock()
	l := s.link
	if l == nil || s.login.once || s.pinned || s.kept || time.Since(s.idleSince) < idleAfter || !l.isIdle() {
		return false
	}
	if !l.stop() {
		// The server has spoken just now, which to an idle client is its last word.
		s.kept = true
		_ = s.client.Socket.Close()
		return false
	}
	hasState, err := l.conn.HasState()
	if err == nil && !hasState {
		err = s.forgetDeallocated()
	}
	if err == nil && !hasState {
		s.setLink(nil)
		s.client.Release(l.conn, true)
		return true
	}
	// If the connection has failed, the new link finds that out.
	s.kept = true
	s.attach(l.conn, l.pg)
	// Our queries have replaced the statement that has no name.
	s.prepareAgain("")
	_ = s.flush()
	return false
}

// forgetDeallocated drops the statements that the client has removed by SQL.
func (s *session) forgetDeallocated() error {
	rows, err := s.link.conn.Ask("SELECT name FROM pg_catalog.pg_prepared_statements")
	if err != nil {
		return err
	}
	for name := range s.statements {
		if name != "" && !slices.ContainsFunc(rows, func(row []string) bool { return row[0] == serverName(name) }) {
			delete(s.statements, name)
		}
	}
	return nil
}

// serverName is the part of a statement's name that the server keeps.
func serverName(name string) string { return name[:min(len(name), 63)] }

// resume gets another server connection for a session that has yielded its own.
func (s *session) resume() error {
	conn, pg, err := s.acquire()
	if err != nil {
		return err
	}
	s.attach(conn, pg)
	for name := range s.statements {
		s.prepareAgain(name)
	}
	return nil
}

// prepareAgain says nothing if the statement is no longer valid: the client gets an error when it uses it.
func (s *session) prepareAgain(name string) {
	if p := s.prepared(name); p != nil {
		s.link.conn.Sent(p.sql)
		s.link.request(request{kind: 'P', hidden: true, quiet: true}, &pgproto3.Parse{Name: name, Query: p.sql, ParameterOIDs: p.types()})
		s.link.request(request{kind: 'S', hidden: true, quiet: true}, &pgproto3.Sync{})
	}
}
