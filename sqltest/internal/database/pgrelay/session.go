package pgrelay

import (
	"context"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A session is one client's connection, from its login to its end.
type session struct {
	protocol *Protocol
	client   *relay.Client
	login    login
	key      cancelKey

	// turn is held but while the session waits for the client's next message. It guards the fields below.
	turn       sync.Mutex
	fromClient reader
	// toClient is the link's to write, while there is one.
	toClient writer
	// statements are the prepared ones, by name.
	statements map[string]*prepared
	// open is the execution that the client's next messages may belong to.
	open *execution
	// losing says that the connection is to be lost once the last statement has ended.
	losing bool
	// between says that the next read is for the start of a message.
	between   bool
	idleSince time.Time
	// pinned says that the client could tell if it got another server connection, and
	// kept that it could when that was last checked, with no message since.
	pinned, kept bool

	// mu is for cancel requests, which come on another goroutine. Changing link takes both locks.
	mu sync.Mutex
	// link is nil while the session has yielded its server connection.
	link *link
	// unhold ends the wait of a statement that a listener holds.
	unhold context.CancelFunc
}

func newSession(p *Protocol, client *relay.Client) *session {
	s := &session{protocol: p, client: client, toClient: newWriter(client.Socket), statements: map[string]*prepared{}}
	s.fromClient = newReader(s.read)
	return s
}

func (s *session) read(p []byte) (int, error) {
	if err := s.flush(); err != nil {
		return 0, err
	}
	if s.between {
		s.between, s.kept, s.idleSince = false, false, time.Now()
		s.turn.Unlock()
		defer s.turn.Lock()
	}
	return s.client.Socket.Read(p)
}

// flush sends what the other side may be waiting for.
func (s *session) flush() error {
	if s.link == nil {
		return s.toClient.Flush()
	}
	return s.link.toServer.Flush()
}

// forward passes the client's messages on, until it leaves.
func (s *session) forward() error {
	for {
		h, err := s.next()
		switch {
		case err != nil:
			return err
		case h.kind == 'X':
			return io.EOF
		case s.link == nil:
			err = s.resume()
		}
		if err == nil {
			err = s.handle(h)
		}
		if err != nil {
			return err
		}
	}
}

// next gives up the turn while it waits for a message.
func (s *session) next() (header, error) {
	s.between = s.fromClient.Buffered() == 0
	return s.fromClient.header()
}

// handle passes one message on.
func (s *session) handle(h header) error {
	if h.kind == 'd' || h.kind == 'c' || h.kind == 'f' {
		// The data of a COPY belongs to its statement.
		s.link.copied(h.kind)
		return s.link.pass(h, s.fromClient)
	}
	if err := s.closeBefore(h.kind); err != nil {
		return err
	}
	switch h.kind {
	case 'Q':
		return s.query(h)
	case 'P':
		return s.parse(h)
	case 'B':
		return s.bind(h)
	case 'D', 'C':
		return s.describeOrClose(h)
	case 'E', 'S', 'F':
		s.link.expect(request{kind: h.kind, of: s.open})
	}
	if h.kind == 'S' {
		s.closeOpen()
	}
	return s.link.pass(h, s.fromClient)
}

// note is called with all SQL before it is sent.
func (s *session) note(sql string) error {
	if err := s.client.Read(sql); err != nil {
		return refuseFor(err)
	}
	s.link.conn.Sent(sql)
	lower := strings.ToLower(sql)
	s.pinned = s.pinned || mentions(lower, "listen", "pg_backend_pid", "currval", "lastval")
	if mentions(lower, "alter", "grant", "revoke", "drop", "create") &&
		mentions(lower, "database", "role", "user", "system", "login") {
		s.client.Outdate()
	}
	return nil
}

// mentions reports whether SQL in lower case has any of the words, also within a body of code.
func mentions(sql string, words ...string) bool {
	for _, word := range words {
		if !strings.Contains(sql, word) {
			continue
		}
		for token := range sqltext.Tokens(engine.PostgreSQL, sql) {
			if token.Text == word || token.Kind == sqltext.String && strings.Contains(token.Text, word) {
				return true
			}
		}
	}
	return false
}

// acquire gets a server connection that is alive.
func (s *session) acquire() (Conn, *pgconn.PgConn, error) {
	ctx, want := s.client.Context(), s.login.want
	for {
		got, err := s.client.Acquire(ctx, want)
		if err != nil {
			return nil, nil, refuseFor(err)
		}
		conn := got.(Conn)
		// The end of the test must not cut this short: the connection is needed for the restore.
		pg, err := conn.Ready(context.WithoutCancel(ctx))
		if err == nil {
			return conn, pg, nil
		}
		conn.Discard()
		s.client.Release(conn, false)
		if want.Fresh {
			return nil, nil, refuseFor(err)
		}
		want.Fresh = true
	}
}

func (s *session) attach(conn Conn, pg *pgconn.PgConn) {
	s.setLink(startLink(s.client, s.toClient, conn, pg))
}

// setLink takes the place of a link whose goroutine has ended, if there is one.
func (s *session) setLink(l *link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link != nil {
		recycle(s.link.fromServer, s.link.toServer)
	}
	s.link = l
}

// detach gives the server's connection back. It returns an error if that may still be running a statement.
func (s *session) detach() error {
	l := s.link
	if l == nil {
		return nil
	}
	defer s.setLink(nil)
	s.closeOpen()
	if !s.login.once && l.stop() {
		s.client.Release(l.conn, l.rollBack())
		return nil
	}
	doubt := l.end()
	s.client.Release(l.conn, false)
	return doubt
}

// cancel interrupts the statement that is running or held, if any.
func (s *session) cancel(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.unhold != nil:
		s.unhold()
	case s.link != nil:
		s.link.cancel(ctx)
	}
}
