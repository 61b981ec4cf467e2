package wire

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
)

// maxFrame is the most that one frame holds. A longer packet goes on in the next, and ends with a shorter one.
const maxFrame = 1<<24 - 1

// The first bytes that tell the packets of a reply apart.
const (
	headerOK        = 0x00
	headerMoreData  = 0x01
	headerLocalFile = 0xfb
	headerEOF       = 0xfe
	headerError     = 0xff
)

// ErrMalformed says that a packet is not what the protocol allows at its place.
var ErrMalformed = errors.New("malformed packet")

// packets reads and writes whole packets. Each side of a relay has its own numbering,
// so a packet may change its length on the way.
type packets struct {
	socket net.Conn
	in     *bufio.Reader
	out    *bufio.Writer
	// next is the number of the next frame that is written.
	next byte
	// limit is the length of the longest packet that is read.
	limit  int
	buffer []byte
}

// maxPacket is the highest max_allowed_packet that a server can have.
const maxPacket = 1 << 30

func newPackets(socket net.Conn) *packets {
	return &packets{socket: socket, in: bufio.NewReader(socket), out: bufio.NewWriter(socket), limit: maxPacket}
}

// read returns a packet, which is valid until the next read.
func (p *packets) read() ([]byte, error) {
	p.buffer = p.buffer[:0]
	for {
		var header [4]byte
		if _, err := io.ReadFull(p.in, header[:]); err != nil {
			return nil, err
		}
		start, size := len(p.buffer), int(binary.LittleEndian.Uint32(header[:])&maxFrame)
		if start+size > p.limit {
			return nil, ErrMalformed
		}
		p.next = header[3] + 1
		p.buffer = slices.Grow(p.buffer, size)[:start+size]
		if _, err := io.ReadFull(p.in, p.buffer[start:]); err != nil {
			return nil, err
		}
		if size < maxFrame {
			return p.buffer, nil
		}
	}
}

// last returns the packet of the latest read again.
func (p *packets) last() []byte { return p.buffer }

// write buffers a packet. An error shows in flush.
func (p *packets) write(packet []byte) {
	for {
		size := min(len(packet), maxFrame)
		_, _ = p.out.Write([]byte{byte(size), byte(size >> 8), byte(size >> 16), p.next})
		_, _ = p.out.Write(packet[:size])
		p.next++
		if size < maxFrame {
			return
		}
		packet = packet[size:]
	}
}

func (p *packets) flush() error { return p.out.Flush() }

func (p *packets) send(packet []byte) error {
	p.write(packet)
	return p.flush()
}

// fields takes a packet apart. Past its end it gives zeros, and err reports that.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) take(n int) []byte {
	if n < 0 || n > len(f.rest) {
		f.rest, f.short = nil, true
		return nil
	}
	taken := f.rest[:n:n]
	f.rest = f.rest[n:]
	return taken
}

// fixed reads an integer of so many bytes.
func (f *fields) fixed(size int) uint64 {
	var n [8]byte
	copy(n[:], f.take(size))
	return binary.LittleEndian.Uint64(n[:])
}

// number reads an integer whose first byte tells its size. The mark of NULL reads as 0.
func (f *fields) number() uint64 {
	switch first := f.fixed(1); first {
	case 0xfb:
		return 0
	case 0xfc:
		return f.fixed(2)
	case 0xfd:
		return f.fixed(3)
	case 0xfe:
		return f.fixed(8)
	default:
		return first
	}
}

// counted reads bytes that follow their number.
func (f *fields) counted() []byte { return f.take(int(min(f.number(), maxPacket+1))) }

// terminated reads text up to a zero byte, or to the end.
func (f *fields) terminated() string {
	text, rest, _ := bytes.Cut(f.rest, []byte{0})
	f.rest = rest
	return string(text)
}

func (f *fields) err() error {
	if f.short {
		return ErrMalformed
	}
	return nil
}

func appendCounted(packet, data []byte) []byte {
	switch n := len(data); {
	case n < 0xfb:
		packet = append(packet, byte(n))
	case n < 1<<16:
		packet = append(packet, 0xfc, byte(n), byte(n>>8))
	default:
		packet = binary.LittleEndian.AppendUint64(append(packet, 0xfe), uint64(n))
	}
	return append(packet, data...)
}

func appendTerminated(packet []byte, text string) []byte { return append(append(packet, text...), 0) }
