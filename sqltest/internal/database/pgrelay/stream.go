package pgrelay

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/jackc/pgx/v5/pgproto3"
)

const (
	bufferSize = 16 << 10
	headerSize = 5
	// maxBody is the server's own limit.
	maxBody = 1 << 30
)

var errBadMessage = errors.New("invalid message")

// A header starts a message.
type header struct {
	kind byte
	// size is that of the body.
	size int
}

type reader struct{ *bufio.Reader }

// readFunc is an [io.Reader].
type readFunc func(p []byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

// A short test would otherwise allocate more for its four buffers than for all else.
var (
	spareReaders = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, bufferSize) }}
	spareWriters = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, bufferSize) }}
)

func newReader(read readFunc) reader {
	r := spareReaders.Get().(*bufio.Reader)
	r.Reset(read)
	return reader{r}
}

// recycle is called once nothing can use the two any more.
func recycle(r reader, w writer) {
	r.Reset(nil)
	w.Reset(nil)
	spareReaders.Put(r.Reader)
	spareWriters.Put(w.Writer)
}

// header takes nothing from the stream if it fails.
func (r reader) header() (header, error) {
	raw, err := r.Peek(headerSize)
	if err != nil {
		return header{}, err
	}
	h := header{kind: raw[0], size: int(binary.BigEndian.Uint32(raw[1:])) - 4}
	if h.size < 0 || h.size > maxBody {
		return header{}, errBadMessage
	}
	_, err = r.Discard(headerSize)
	return h, err
}

// body returns bytes that the caller may keep.
func (r reader) body(size int) ([]byte, error) {
	if size <= bufferSize {
		body := make([]byte, size)
		_, err := io.ReadFull(r, body)
		return body, err
	}
	// It grows with what really arrives.
	var body bytes.Buffer
	_, err := io.CopyN(&body, r, int64(size))
	return body.Bytes(), err
}

// A writer keeps its first error for Flush to return.
type writer struct{ *bufio.Writer }

func newWriter(to io.Writer) writer {
	w := spareWriters.Get().(*bufio.Writer)
	w.Reset(to)
	return writer{w}
}

func (w writer) header(h header) {
	size := uint32(h.size + 4) //nolint:gosec // It is at most maxBody.
	_, _ = w.Write(binary.BigEndian.AppendUint32(append(w.AvailableBuffer(), h.kind), size))
}

func (w writer) message(kind byte, body []byte) {
	w.header(header{kind, len(body)})
	_, _ = w.Write(body)
}

// send is for messages that are too small to fail encoding, or were decoded from the same bytes.
func (w writer) send(m pgproto3.Message) {
	encoded, _ := m.Encode(w.AvailableBuffer())
	_, _ = w.Write(encoded)
}

// pass copies a message a piece at a time, so that one of any size takes no memory. It returns only errors of reading.
func (w writer) pass(h header, from reader) error {
	w.header(h)
	for left := h.size; left > 0; {
		if _, err := from.Peek(1); err != nil {
			return err
		}
		piece, _ := from.Peek(min(left, from.Buffered()))
		_, _ = w.Write(piece)
		_, _ = from.Discard(len(piece))
		left -= len(piece)
	}
	return nil
}
