package pgrelay

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// ours names the statement and the portal that the relay itself needs, so that the client's unnamed ones stay.
const ours = "sqltest_relay"

func (s *session) query(h header) error {
	body, err := s.fromClient.body(h.size)
	if err != nil {
		return err
	}
	sql := strings.TrimSuffix(string(body), "\x00")
	delete(s.statements, "")
	if err := s.note(sql); err != nil {
		return err
	}
	if x := s.execution(); x != nil {
		if err := s.begin(x, relay.Statement{SQL: sql, Kind: relay.KindOf(engine.PostgreSQL, sql)}); err != nil {
			return err
		}
	}
	x := s.open
	defer s.closeOpen()
	switch {
	case x != nil && x.failure != nil:
		s.link.request(request{kind: 'S', of: x}, &pgproto3.Sync{})
	case x != nil && x.SQL != "":
		s.link.request(request{kind: 'Q', of: x}, &pgproto3.Query{String: x.SQL})
	default:
		s.link.expect(request{kind: 'Q', of: x})
		s.link.toServer.message('Q', body)
	}
	return nil
}

func (s *session) parse(h header) error {
	body, err := s.fromClient.body(h.size)
	if err != nil {
		return err
	}
	var m pgproto3.Parse
	if m.Decode(body) != nil {
		return refuseBadMessage()
	}
	if err := s.note(m.Query); err != nil {
		return err
	}
	if x := s.execution(); x != nil {
		if err := s.begin(x, relay.Statement{SQL: m.Query, Kind: relay.Preparation}); err != nil {
			return err
		}
	}
	p := &prepared{sql: m.Query, declared: m.ParameterOIDs}
	if m.Name != "" {
		p.earlier = s.prepared(m.Name)
	}
	s.statements[m.Name] = p
	s.link.expect(request{kind: 'P', of: s.open, statement: p})
	s.link.toServer.message('P', body)
	return nil
}

// bind starts an execution, since it is here that the server takes locks and makes its plan.
func (s *session) bind(h header) error {
	x := s.execution()
	if x == nil {
		s.link.expect(request{kind: 'B'})
		return s.link.pass(h, s.fromClient)
	}
	body, err := s.fromClient.body(h.size)
	if err != nil {
		return err
	}
	m := new(pgproto3.Bind)
	if m.Decode(body) != nil {
		return refuseBadMessage()
	}
	if p := s.prepared(m.PreparedStatement); p != nil {
		params := func() []engine.Value { return s.protocol.params(m, p.types()) }
		if err := s.begin(x, relay.Statement{SQL: p.sql, Kind: relay.KindOf(engine.PostgreSQL, p.sql), Params: params}); err != nil {
			return err
		}
		if x.SQL != "" && x.failure == nil {
			return s.bindChanged(*m, p)
		}
	}
	s.link.expect(request{kind: 'B', of: s.open})
	s.link.toServer.message('B', body)
	return nil
}

// bindChanged binds to the listeners' SQL, and leaves the client's statement as it is. The new
// one is given the types of all the parameters, and so also takes one that it does not use.
func (s *session) bindChanged(m pgproto3.Bind, p *prepared) error {
	x := s.open
	if len(m.Parameters) > 0 && p.described.Load() == nil {
		s.link.request(request{kind: 'D', of: x, statement: p, hidden: true}, &pgproto3.Describe{ObjectType: 'S', Name: m.PreparedStatement})
		if err := s.link.settle(); err != nil {
			return err
		}
	}
	s.prepareOurs(x.SQL, p.types())
	m.PreparedStatement = ours
	s.link.request(request{kind: 'B', of: x}, &m)
	return nil
}

func (s *session) prepareOurs(sql string, types []uint32) {
	s.link.request(request{kind: 'C', of: s.open, hidden: true}, &pgproto3.Close{ObjectType: 'S', Name: ours})
	s.link.request(request{kind: 'P', of: s.open, hidden: true}, &pgproto3.Parse{Name: ours, Query: sql, ParameterOIDs: types})
}

func (s *session) describeOrClose(h header) error {
	body, err := s.fromClient.body(h.size)
	if err != nil {
		return err
	}
	r := request{kind: h.kind, of: s.open}
	if name, isStatement := strings.CutPrefix(strings.TrimSuffix(string(body), "\x00"), "S"); isStatement {
		r.statement = s.prepared(name)
		if h.kind == 'C' {
			delete(s.statements, name)
		} else if s.open != nil && s.open.NewColumns && r.statement != nil {
			return s.describeChanged(name, r.statement)
		}
	}
	s.link.expect(r)
	s.link.toServer.message(h.kind, body)
	return nil
}

// describeChanged answers with the columns of the listeners' SQL, and the parameters of the client's own.
func (s *session) describeChanged(name string, p *prepared) error {
	x := s.open
	s.link.request(request{kind: 'D', of: x, statement: p, hidden: true}, &pgproto3.Describe{ObjectType: 'S', Name: name})
	if err := s.link.settle(); err != nil {
		return err
	}
	s.prepareOurs(x.SQL, p.types())
	s.link.request(request{kind: 'D', of: x}, &pgproto3.Describe{ObjectType: 'S', Name: ours})
	return nil
}

func refuseBadMessage() error {
	const protocolViolation = "08P01"
	return refuse(protocolViolation, "invalid message format")
}

// execution returns nil if nobody listens.
func (s *session) execution() *execution {
	if x := s.client.Execution(); x != nil && !s.login.elsewhere {
		return &execution{Execution: x}
	}
	return nil
}

// begin shows a statement to the listeners, makes x the open execution, and sends what their fault needs first.
func (s *session) begin(x *execution, statement relay.Statement) error {
	l, steered := s.link, x.Steered()
	if steered {
		if err := l.settle(); err != nil {
			return err
		}
	}
	status, skipping := l.state()
	if skipping {
		return nil
	}
	statement.ConnID, statement.InTransaction = l.conn.ID(), status != idle
	if !steered {
		x.Begin(s.client.Context(), statement)
		s.open = x
		return nil
	}

	cancelled := s.hold(x, statement)
	if s.client.Context().Err() != nil || x.Fault == relay.LoseBefore {
		x.lose()
		return relay.ErrLost
	}
	if x.SQL != "" {
		if err := s.note(x.SQL); err != nil {
			x.lose()
			return err
		}
	}
	s.open = x
	switch {
	case cancelled:
		s.fail(statement.Kind, "57014", "canceling statement due to user request")
	case x.Fault == relay.Conflict && status != aborted:
		s.fail(statement.Kind, "40001", "could not serialize access due to concurrent update")
	case x.Fault == relay.LoseAfter:
		l.mute()
	}
	return nil
}

// hold waits for the listeners, and reports whether the client has cancelled the statement meanwhile.
func (s *session) hold(x *execution, statement relay.Statement) (cancelled bool) {
	ctx, unhold := context.WithCancel(s.client.Context())
	defer unhold()
	s.setUnhold(unhold)
	x.Begin(ctx, statement)
	s.setUnhold(nil)
	return ctx.Err() != nil
}

func (s *session) setUnhold(unhold context.CancelFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unhold = unhold
}

// fail makes the server itself fail at this point, so that the transaction really is aborted,
// and the rest of a batch is skipped. The client gets the given error in place of the server's.
func (s *session) fail(kind relay.Kind, code, message string) {
	x := s.open
	x.failure = &pgproto3.ErrorResponse{Severity: "ERROR", SeverityUnlocalized: "ERROR", Code: code, Message: message}
	if kind == relay.Commit {
		// A commit that fails also ends its transaction.
		s.prepareOurs("ROLLBACK", nil)
		s.link.request(request{kind: 'B', of: x, hidden: true}, &pgproto3.Bind{DestinationPortal: ours, PreparedStatement: ours})
		s.link.request(request{kind: 'E', of: x, hidden: true}, &pgproto3.Execute{Portal: ours})
	}
	s.prepareOurs("sqltest fails this statement on purpose", nil)
}

// closeBefore closes the open execution, unless a message of this kind belongs to it. A Sync does,
// since outside a transaction it is the Sync that commits, and that may fail.
func (s *session) closeBefore(kind byte) error {
	x := s.open
	switch {
	case x == nil:
	case kind == 'D', kind == 'S', kind == 'H' && !x.executed && x.Fault != relay.LoseAfter:
		return nil
	case kind == 'E' && !x.executed:
		x.executed = true
		return nil
	}
	s.closeOpen()
	if !s.losing {
		return nil
	}
	// Nothing more may reach the server.
	_ = s.link.settle()
	return relay.ErrLost
}

func (s *session) closeOpen() {
	if x := s.open; x != nil {
		s.open, s.losing = nil, x.Fault == relay.LoseAfter
		s.link.close(x)
	}
}
