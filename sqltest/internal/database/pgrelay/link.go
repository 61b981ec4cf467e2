package pgrelay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// The states of a transaction, as ReadyForQuery gives them.
const (
	idle    = 'I'
	aborted = 'E'
)

// endLimit is how long the server has to end a process, or to take a cancel request.
const endLimit = 10 * time.Second

// A link joins a session to a server connection. Its own goroutine passes the answers on.
type link struct {
	client *relay.Client
	conn   Conn
	pg     *pgconn.PgConn
	socket net.Conn
	// toServer is written by whoever has the session's turn.
	toServer writer
	// torn says that only a part of a message was sent.
	torn bool
	// unwatch is for the function that ends a blocked write when the test ends.
	unwatch func()

	fromServer reader
	toClient   writer
	// reading says that the client has all that the server has sent.
	reading atomic.Bool
	// done is closed when the goroutine has ended, and ending is why.
	done   chan struct{}
	ending error

	mu sync.Mutex
	// owed are the requests that the server has yet to answer, in order.
	owed []request
	// drained gets a signal when owed becomes empty.
	drained chan struct{}
	status  byte
	// unsynced says that there were requests since the last that is answered by ReadyForQuery.
	unsynced bool
	// skipping says that after an error the server ignores all up to a Sync that has yet to be sent.
	skipping bool
	// copying says that the server takes the data of a COPY, and ignores Sync. dataEnds counts
	// the ends of such data that were sent before the server asked for it.
	copying  bool
	dataEnds int
	// muted says that the client gets no more answers.
	muted bool
	// spoilt says that the connection must serve no other client.
	spoilt bool
}

// errStopped is the ending of a link that was stopped between two messages.
var errStopped = errors.New("stopped")

func startLink(client *relay.Client, toClient writer, conn Conn, pg *pgconn.PgConn) *link {
	l := &link{
		client: client, conn: conn, pg: pg, socket: pg.Conn(), toServer: newWriter(pg.Conn()), toClient: toClient,
		done: make(chan struct{}), drained: make(chan struct{}, 1), status: idle,
	}
	l.fromServer = newReader(func(p []byte) (int, error) {
		// Once the client has gone, the answers are still read, so that the server is not held up.
		_ = l.toClient.Flush()
		l.reading.Store(true)
		defer l.reading.Store(false)
		return l.socket.Read(p)
	})
	fired := make(chan struct{})
	stop := context.AfterFunc(client.Context(), func() {
		_ = l.socket.SetWriteDeadline(time.Now())
		close(fired)
	})
	l.unwatch = sync.OnceFunc(func() {
		if !stop() {
			<-fired
		}
	})
	go l.run()
	return l
}

func (l *link) run() {
	defer close(l.done)
	for l.ending == nil {
		h, err := l.fromServer.header()
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded) && l.fromServer.Buffered() == 0:
			l.ending = errStopped
			return
		case err != nil:
			l.ending = err
		default:
			l.ending = l.answer(h)
		}
	}
	l.abandon()
	_ = l.toClient.Flush()
	_ = l.client.Socket.Close()
}

// request sends a message that is owed an answer.
func (l *link) request(r request, m pgproto3.FrontendMessage) {
	l.expect(r)
	l.toServer.send(m)
}

// pass sends on a message of the client's.
func (l *link) pass(h header, from reader) error {
	err := l.toServer.pass(h, from)
	l.torn = err != nil
	return err
}

// settle waits until the server has answered all that was sent.
func (l *link) settle() error {
	for flushed := false; ; flushed = true {
		l.mu.Lock()
		settled := len(l.owed) == 0
		l.mu.Unlock()
		if settled {
			return nil
		}
		if !flushed {
			l.toServer.send(&pgproto3.Flush{})
			if err := l.toServer.Flush(); err != nil {
				return err
			}
		}
		select {
		case <-l.drained:
		case <-l.done:
			return relay.ErrLost
		case <-l.client.Context().Done():
			return relay.ErrEnded
		}
	}
}

func (l *link) atRest() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.owed) == 0 && !l.unsynced && !l.spoilt && !l.torn
}

// state returns the transaction's, and whether the server would ignore a statement.
func (l *link) state() (status byte, skipping bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status, l.skipping
}

func (l *link) isIdle() bool {
	status, _ := l.state()
	return status == idle && l.atRest() && l.reading.Load()
}

// stop leaves the socket to its owner again, if the connection is at rest.
func (l *link) stop() bool {
	if !l.atRest() || l.toServer.Flush() != nil {
		return false
	}
	l.unwatch()
	_ = l.socket.SetReadDeadline(time.Now())
	<-l.done
	return l.socket.SetDeadline(time.Time{}) == nil && errors.Is(l.ending, errStopped) && l.atRest()
}

// rollBack ends the transaction of a link that has stopped. If it cannot, it closes the connection.
func (l *link) rollBack() (intact bool) {
	if l.status == idle {
		return true
	}
	_, err := l.conn.Ask("ROLLBACK")
	if err != nil {
		l.conn.Discard()
	}
	return err == nil
}

// cancel asks the server to interrupt the statement that is running.
func (l *link) cancel(ctx context.Context) {
	l.mu.Lock()
	running := len(l.owed) > 0
	// The signal may come late, and must not hit a statement of the next client.
	l.spoilt = l.spoilt || running
	l.mu.Unlock()
	if running {
		ctx, cancel := context.WithTimeout(ctx, endLimit)
		defer cancel()
		_ = l.pg.CancelRequest(ctx)
	}
}

// end closes the connection, and returns when the server's process has gone. As on a direct
// connection, what the client sent before it left may run on, but only until the test ends.
func (l *link) end() error {
	defer func() {
		l.conn.Discard()
		<-l.done
		l.unwatch()
		// A request may have been queued just as the server went.
		l.abandon()
	}()
	if l.client.Context().Err() == nil {
		_ = l.toServer.Flush()
	}
	// A Terminate message could be taken for the rest of a torn one.
	if socket, ok := l.socket.(interface{ CloseWrite() error }); ok {
		_ = socket.CloseWrite()
	}
	select {
	case <-l.done:
		// The server leaves its socket open until the process exits.
		if errors.Is(l.ending, io.EOF) {
			return nil
		}
	case <-l.client.Context().Done():
	}
	return l.kill()
}

// kill ends the server's process. Closing its socket would not: it would finish its statement, and commit.
func (l *link) kill() error {
	ctx, cancel := context.WithTimeout(context.Background(), endLimit)
	defer cancel()
	terminate := "SELECT pg_catalog.pg_terminate_backend(pid) FROM pg_catalog.pg_stat_get_activity(" + l.conn.ID() + ")"
	done := l.done
	for pause := time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		var found [][]string
		err := l.client.Admin(func(admin relay.Conn) (err error) {
			found, err = admin.(Conn).Ask(terminate)
			return err
		})
		if err == nil && len(found) == 0 {
			return nil
		}
		if err != nil {
			// Our user may not end another's process.
			_ = l.pg.CancelRequest(ctx)
		}
		select {
		case <-done:
			if errors.Is(l.ending, io.EOF) {
				return nil
			}
			done = nil
		case <-time.After(pause):
		case <-ctx.Done():
			return errors.Join(fmt.Errorf("the server has not ended its process %s in %s", l.conn.ID(), endLimit), err)
		}
	}
}
