package postgres

import (
	"bytes"
	"encoding/binary"
)

// traffic follows both directions of a connection, to know its statements and whether an answer is outstanding.
type traffic struct {
	// statement is told of each one that is sent.
	statement func(sql string)
	out, in   framer
	// owed counts the ReadyForQuery messages that the server has yet to send.
	owed int
	// unsynced says that the last message sent does not ask for one.
	unsynced      bool
	inTransaction bool
}

func (t *traffic) sent(p []byte) {
	t.out.feed(p, "QP", func(kind byte, body []byte) {
		switch kind {
		case 'Q':
			t.statement(string(bytes.TrimSuffix(body, []byte{0})))
		case 'P':
			// The name of the prepared statement comes first.
			if parts := bytes.SplitN(body, []byte{0}, 3); len(parts) == 3 {
				t.statement(string(parts[1]))
			}
		case 'd', 'c', 'f':
			// The data of a COPY belongs to its query.
			return
		}
		t.unsynced = kind != 'Q' && kind != 'S'
		if !t.unsynced {
			t.owed++
		}
	})
}

func (t *traffic) received(p []byte) {
	t.in.feed(p, "Z", func(kind byte, body []byte) {
		if kind == 'Z' {
			t.owed--
			t.inTransaction = !bytes.Equal(body, []byte("I"))
		}
	})
}

func (t *traffic) atRest() bool {
	return t.owed == 0 && !t.unsynced && t.out.between() && t.in.between()
}

// isGoodbye reports whether p is a Terminate message.
func (t *traffic) isGoodbye(p []byte) bool {
	return t.out.between() && string(p) == "X\x00\x00\x00\x04"
}

// A framer parts a stream into messages: a kind, a length that counts itself, and a body.
type framer struct {
	header, body []byte
	// left is how much of the body has yet to come.
	left int
}

const headerSize = 5

func (f *framer) between() bool { return len(f.header) == 0 }

// feed calls done for each message that ends in p. Only the kinds in keep come with their body.
func (f *framer) feed(p []byte, keep string, done func(kind byte, body []byte)) {
	for len(p) > 0 {
		if missing := headerSize - len(f.header); missing > 0 {
			n := min(missing, len(p))
			f.header, p = append(f.header, p[:n]...), p[n:]
			if n < missing {
				return
			}
			f.left = max(int(binary.BigEndian.Uint32(f.header[1:]))-4, 0)
		}
		n := min(f.left, len(p))
		if bytes.IndexByte([]byte(keep), f.header[0]) >= 0 {
			f.body = append(f.body, p[:n]...)
		}
		f.left, p = f.left-n, p[n:]
		if f.left == 0 {
			done(f.header[0], f.body)
			f.header, f.body = f.header[:0], f.body[:0]
		}
	}
}
