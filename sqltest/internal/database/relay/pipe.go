package relay

import (
	"bytes"
	"io"
	"net"
	"os"
	"sync"
	"time"
)

// pipeBuffer is how much a pipe holds in each direction. A driver may write a whole batch before
// it reads an answer, and counts on a socket's buffers for that. [net.Pipe] has none.
const pipeBuffer = 256 << 10

// A pipeEnd is one end of a connection within this process. It costs no port and no system call.
// It has one reader and one writer at a time.
type pipeEnd struct {
	// mu is shared by both ends, and guards both.
	mu   *sync.Mutex
	peer *pipeEnd

	unread         bytes.Buffer
	closed         bool
	reader, writer waiter
}

// A waiter is the reader or the writer of an end. It waits on a channel, not a [sync.Cond]:
// within testing/synctest, nothing outside the bubble may wake a goroutine from that.
type waiter struct {
	changed chan struct{}
	// deadline is the timer that will set late.
	deadline *time.Timer
	late     bool
}

func (w *waiter) wake() {
	select {
	case w.changed <- struct{}{}:
	default:
	}
}

func (e *pipeEnd) wait(w *waiter) {
	e.mu.Unlock()
	<-w.changed
	e.mu.Lock()
}

func newPipe() (net.Conn, net.Conn) {
	mu := new(sync.Mutex)
	newEnd := func() *pipeEnd {
		return &pipeEnd{mu: mu, reader: waiter{changed: make(chan struct{}, 1)}, writer: waiter{changed: make(chan struct{}, 1)}}
	}
	a, b := newEnd(), newEnd()
	a.peer, b.peer = b, a
	return a, b
}

func (e *pipeEnd) Read(p []byte) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for {
		switch {
		case e.closed:
			return 0, pipeError("read", net.ErrClosed)
		case e.reader.late:
			return 0, pipeError("read", os.ErrDeadlineExceeded)
		case e.unread.Len() > 0:
			e.peer.writer.wake()
			return e.unread.Read(p)
		case e.peer.closed:
			return 0, io.EOF
		}
		e.wait(&e.reader)
	}
}

func (e *pipeEnd) Write(p []byte) (written int, _ error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for written < len(p) {
		room := pipeBuffer - e.peer.unread.Len()
		switch {
		case e.closed:
			return written, pipeError("write", net.ErrClosed)
		case e.writer.late:
			return written, pipeError("write", os.ErrDeadlineExceeded)
		case e.peer.closed && e.unread.Len() > 0:
			// As on a socket, the driver goes on to read why the server has hung up.
			return len(p), nil
		case e.peer.closed:
			return written, pipeError("write", io.ErrClosedPipe)
		case room == 0:
			e.wait(&e.writer)
		default:
			n, _ := e.peer.unread.Write(p[written:min(written+room, len(p))])
			written += n
			e.peer.reader.wake()
		}
	}
	return written, nil
}

func pipeError(op string, err error) error { return &net.OpError{Op: op, Net: "relay", Err: err} }

func (e *pipeEnd) Close() error {
	_ = e.SetDeadline(time.Time{})
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closed = true
	for _, w := range []*waiter{&e.reader, &e.writer, &e.peer.reader, &e.peer.writer} {
		w.wake()
	}
	return nil
}

func (e *pipeEnd) SetDeadline(t time.Time) error {
	_ = e.SetReadDeadline(t)
	return e.SetWriteDeadline(t)
}

func (e *pipeEnd) SetReadDeadline(t time.Time) error  { return e.setDeadline(&e.reader, t) }
func (e *pipeEnd) SetWriteDeadline(t time.Time) error { return e.setDeadline(&e.writer, t) }

func (e *pipeEnd) setDeadline(w *waiter, t time.Time) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if w.deadline != nil {
		w.deadline.Stop()
	}
	w.deadline, w.late = nil, !t.IsZero() && time.Until(t) <= 0
	w.wake()
	if t.IsZero() || w.late || e.closed {
		return nil
	}
	var timer *time.Timer
	timer = time.AfterFunc(time.Until(t), func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		// It may have been replaced while it waited for the lock.
		if w.deadline == timer {
			w.late = true
			w.wake()
		}
	})
	w.deadline = timer
	return nil
}

// LocalAddr and RemoteAddr name no port, so they lead nowhere.
func (*pipeEnd) LocalAddr() net.Addr  { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }
func (*pipeEnd) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }
