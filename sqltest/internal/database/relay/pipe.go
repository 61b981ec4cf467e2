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
type pipeEnd struct {
	// changed is shared by both ends. Its lock guards both.
	changed *sync.Cond
	peer    *pipeEnd

	unread           bytes.Buffer
	closed           bool
	reading, writing deadline
}

type deadline struct {
	at    time.Time
	timer *time.Timer
}

func (d *deadline) passed() bool { return !d.at.IsZero() && !time.Now().Before(d.at) }

func newPipe() (net.Conn, net.Conn) {
	changed := sync.NewCond(new(sync.Mutex))
	a, b := &pipeEnd{changed: changed}, &pipeEnd{changed: changed}
	a.peer, b.peer = b, a
	return a, b
}

func (e *pipeEnd) Read(p []byte) (int, error) {
	e.changed.L.Lock()
	defer e.changed.L.Unlock()
	for {
		switch {
		case e.closed:
			return 0, pipeError("read", net.ErrClosed)
		case e.reading.passed():
			return 0, pipeError("read", os.ErrDeadlineExceeded)
		case e.unread.Len() > 0:
			if e.unread.Len() == pipeBuffer {
				e.changed.Broadcast()
			}
			return e.unread.Read(p)
		case e.peer.closed:
			return 0, io.EOF
		}
		e.changed.Wait()
	}
}

func (e *pipeEnd) Write(p []byte) (written int, _ error) {
	e.changed.L.Lock()
	defer e.changed.L.Unlock()
	for written < len(p) {
		room := pipeBuffer - e.peer.unread.Len()
		switch {
		case e.closed:
			return written, pipeError("write", net.ErrClosed)
		case e.writing.passed():
			return written, pipeError("write", os.ErrDeadlineExceeded)
		case e.peer.closed && e.unread.Len() > 0:
			// As on a socket, the driver goes on to read why the server has hung up.
			return len(p), nil
		case e.peer.closed:
			return written, pipeError("write", io.ErrClosedPipe)
		case room == 0:
			e.changed.Wait()
		default:
			n, _ := e.peer.unread.Write(p[written:min(written+room, len(p))])
			written += n
			e.changed.Broadcast()
		}
	}
	return written, nil
}

func pipeError(op string, err error) error { return &net.OpError{Op: op, Net: "relay", Err: err} }

func (e *pipeEnd) Close() error {
	e.changed.L.Lock()
	defer e.changed.L.Unlock()
	e.closed = true
	e.setDeadline(&e.reading, time.Time{})
	e.setDeadline(&e.writing, time.Time{})
	e.changed.Broadcast()
	return nil
}

func (e *pipeEnd) SetDeadline(t time.Time) error {
	_ = e.SetReadDeadline(t)
	return e.SetWriteDeadline(t)
}

func (e *pipeEnd) SetReadDeadline(t time.Time) error {
	e.changed.L.Lock()
	defer e.changed.L.Unlock()
	e.setDeadline(&e.reading, t)
	return nil
}

func (e *pipeEnd) SetWriteDeadline(t time.Time) error {
	e.changed.L.Lock()
	defer e.changed.L.Unlock()
	e.setDeadline(&e.writing, t)
	return nil
}

func (e *pipeEnd) setDeadline(d *deadline, t time.Time) {
	if d.timer != nil {
		d.timer.Stop()
	}
	*d = deadline{at: t}
	if t.IsZero() || e.closed {
		return
	}
	d.timer = time.AfterFunc(time.Until(t), func() {
		e.changed.L.Lock()
		defer e.changed.L.Unlock()
		e.changed.Broadcast()
	})
}

// LocalAddr and RemoteAddr name no port, so they lead nowhere.
func (*pipeEnd) LocalAddr() net.Addr  { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }
func (*pipeEnd) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }
