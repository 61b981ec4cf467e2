package pgrelay

import (
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// A request is a message that the server owes an answer.
type request struct {
	kind byte
	// of is the execution that it is a part of, if somebody listens.
	of *execution
	// statement is the one that a Parse makes, or a Describe asks about.
	statement *prepared
	// hidden says that it is ours, so the client gets no answer but an error. With quiet, it does not get that either.
	hidden, quiet bool
}

// isWhole reports whether the answer ends with ReadyForQuery, even after an error.
func (r request) isWhole() bool { return r.kind == 'Q' || r.kind == 'S' || r.kind == 'F' }

// endsWith reports whether a message of this kind is the last of a successful answer.
func (r request) endsWith(kind byte) bool {
	switch r.kind {
	case 'P':
		return kind == '1'
	case 'B':
		return kind == '2'
	case 'C':
		return kind == '3'
	case 'D':
		return kind == 'T' || kind == 'n'
	case 'E':
		return kind == 'C' || kind == 'I' || kind == 's'
	}
	return kind == 'Z'
}

// expect is called before a request is sent.
func (l *link) expect(r request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case r.kind == 'S' && l.copying:
		return
	case r.kind != 'S' && l.skipping:
		r.fail()
		return
	}
	if r.of != nil {
		r.of.owed++
	}
	l.owed = append(l.owed, r)
	l.skipping, l.unsynced = false, !r.isWhole()
}

// copied is called before a message with a COPY's data, or its end, is sent.
func (l *link) copied(kind byte) {
	if kind == 'd' {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.copying && len(l.owed) > 0 {
		l.dataEnds++
	}
	l.copying = false
}

// fail undoes what was recorded on the way to the server.
func (r request) fail() {
	if r.kind == 'P' && r.statement != nil {
		r.statement.failed.Store(true)
	}
}

// answer passes on one message from the server.
func (l *link) answer(h header) error {
	var body []byte
	inspected := h.kind == 'Z' || h.kind == 'E' || h.kind == 't'
	if inspected {
		var err error
		if body, err = l.fromServer.body(h.size); err != nil {
			return err
		}
	}
	shown, body := l.account(h.kind, body)
	switch {
	case !inspected && shown:
		return l.toClient.pass(h, l.fromServer)
	case !inspected:
		_, err := l.fromServer.Discard(h.size)
		return err
	case shown:
		l.toClient.message(h.kind, body)
	}
	return nil
}

// account notes what a message means for the requests. It returns whether the client gets it, and with what body.
func (l *link) account(kind byte, body []byte) (bool, []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.owed) == 0 || kind == 'A' || kind == 'S' {
		// The server sends these when it likes. An error that answers nothing is a fatal one.
		l.spoilt = l.spoilt || kind == 'E' || kind == 'Z'
		return !l.muted, body
	}
	r := l.owed[0]
	if r.of != nil && r.kind != 'S' {
		r.of.reached = true
	}
	switch kind {
	case 'E':
		body = r.of.failWith(body)
		l.copying = false
		if !r.isWhole() {
			l.skipToSync()
		}
		return !l.muted && !r.quiet, body
	case 'G':
		l.startCopy()
		// Even a muted client must send its data.
		return true, body
	case 't':
		r.statement.describe(body)
	case 'Z':
		if len(body) == 1 {
			l.status = body[0]
		}
	}
	if r.endsWith(kind) {
		l.drop(0)
	}
	return !l.muted && !r.hidden, body
}

// skipToSync drops the requests that the server ignores after an error in the extended protocol.
func (l *link) skipToSync() {
	for len(l.owed) > 0 && l.owed[0].kind != 'S' {
		l.owed[0].fail()
		l.drop(0)
	}
	l.skipping = len(l.owed) == 0
	l.unsynced = l.unsynced || l.skipping
}

// startCopy drops a Sync that was sent before the client knew of the COPY. The server ignores that.
func (l *link) startCopy() {
	early := l.dataEnds > 0
	if early {
		l.dataEnds--
	}
	l.copying = !early
	for !early && len(l.owed) > 1 && l.owed[1].kind == 'S' {
		l.drop(1)
		l.unsynced = true
	}
}

// drop removes a request that gets no more answers.
func (l *link) drop(i int) {
	x := l.owed[i].of
	if i == 0 && len(l.owed) > 1 {
		l.owed = l.owed[1:]
	} else {
		l.owed = slices.Delete(l.owed, i, i+1)
	}
	if x != nil {
		x.owed--
		l.endIfDone(x)
	}
	if len(l.owed) == 0 {
		l.dataEnds = 0
		select {
		case l.drained <- struct{}{}:
		default:
		}
	}
}

// abandon ends the executions of a connection that is lost.
func (l *link) abandon() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.spoilt = true
	for _, r := range l.owed {
		r.of.lose()
	}
}

// close says that no more requests belong to x.
func (l *link) close(x *execution) {
	l.mu.Lock()
	defer l.mu.Unlock()
	x.closed = true
	l.endIfDone(x)
}

func (l *link) endIfDone(x *execution) {
	switch {
	case !x.closed || x.owed > 0:
	case x.Fault == relay.LoseAfter:
		x.lose()
		// That ends the session's wait for a message.
		_ = l.client.Socket.Close()
	case x.reached || x.Steered():
		// A listener that has seen its start also sees its end.
		x.end()
	}
}

// mute keeps all further answers from the client.
func (l *link) mute() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.muted = true
}

// An execution follows a statement for the listeners. Once it has a request, the link's lock guards it.
type execution struct {
	*relay.Execution
	// failure, if set, takes the place of the server's error.
	failure *pgproto3.ErrorResponse
	// executed says that the client has sent its Execute.
	executed bool

	// owed counts its requests that are not answered, and closed says that no more will come.
	owed   int
	closed bool
	// reached says that the server has not skipped it.
	reached bool
	err     error
	ended   bool
}

// failWith records an error of the server's, and returns what the client gets for it. x may be nil.
func (x *execution) failWith(body []byte) []byte {
	var m pgproto3.ErrorResponse
	if x == nil || m.Decode(body) != nil {
		return body
	}
	if x.failure != nil && m.SeverityUnlocalized == "ERROR" {
		m = *x.failure
		encoded, _ := m.Encode(nil)
		body = encoded[headerSize:]
	}
	x.err = &engine.Error{Message: m.Message, Code: m.Code, Detail: m.Detail, Hint: m.Hint}
	return body
}

// lose ends an execution whose answer will not come. x may be nil.
func (x *execution) lose() {
	if x != nil {
		x.err = relay.ErrLost
		x.end()
	}
}

func (x *execution) end() {
	if !x.ended {
		x.ended = true
		x.End(x.err)
	}
}
