package wire

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/go-sql-driver/mysql"
)

// The bits of the status with which a result ends.
const (
	statusInTransaction = 0x01
	statusMoreResults   = 0x08
	statusCursor        = 0x40
)

// Deadlock is the number of the error with which the server rolls back a transaction that has met another.
const Deadlock = 1213

// An Outcome is what a reply has said.
type Outcome struct {
	// Err is the server's error, if the reply ended with one.
	Err *mysql.MySQLError
	// Prepared and Parameters are the id and the number of parameters of the statement that a [ComPrepare] has made.
	Prepared   uint32
	Parameters int
}

// A Receiver is who gets a reply.
type Receiver struct {
	Client *Client
	// Withheld says that the client gets nothing but requests for its files.
	Withheld bool
	// PreparedAs is the id that the client is told for a statement that a [ComPrepare] makes.
	PreparedAs uint32
}

// Fail gives the receiver an error as the whole reply.
func (to Receiver) Fail(err *mysql.MySQLError) Outcome {
	if to.Client != nil && !to.Withheld {
		to.Client.packets.write(encodeError(err))
	}
	return Outcome{Err: err}
}

// Discard is the Receiver of the replies that nobody wants.
var Discard Receiver

// Forward sends a command, and passes its reply on as it comes. The client gets the end of the
// reply only with [Client.Flush], so the caller knows the outcome first.
func (s *Server) Forward(command []byte, to Receiver) (Outcome, error) {
	r := reply{server: s, to: to}
	kind := command[0]
	s.ask(command)
	var err error
	switch kind {
	case ComQuery, ComExecute, ComProcessInfo:
		err = r.results()
	case ComPrepare:
		err = r.prepared()
	case ComFetch, ComFieldList:
		_, err = r.rows()
	default:
		_, err = r.next()
	}
	return r.Outcome, err
}

// A reply follows the packets that answer one command.
type reply struct {
	Outcome
	server *Server
	to     Receiver
	onRow  func(packet []byte)
	// awaitsID says that the next packet has the id of a prepared statement.
	awaitsID bool
	// abandoned is when the client turned out to have gone.
	abandoned time.Time
}

// drainFor is how long a reply is still read when its client has gone. To reach its end keeps the connection fit to be asked what it has run.
const drainFor = 100 * time.Millisecond

var errAbandoned = errors.New("the client has gone")

// next reads a packet and passes it on. It returns nil for an error of the server's, which ends any reply.
func (r *reply) next() ([]byte, error) {
	passing := r.to.Client != nil && !r.to.Withheld
	if passing && r.server.packets.in.Buffered() == 0 && r.to.Client.Flush() != nil {
		if r.abandoned.IsZero() {
			r.abandoned = time.Now()
		} else if time.Since(r.abandoned) > drainFor {
			return nil, errAbandoned
		}
	}
	packet, err := r.server.packets.read()
	if err != nil {
		return nil, err
	}
	if len(packet) == 0 {
		return nil, ErrMalformed
	}
	if r.awaitsID && packet[0] == headerOK && len(packet) > 4 {
		r.awaitsID, r.Prepared = false, binary.LittleEndian.Uint32(packet[1:])
		binary.LittleEndian.PutUint32(packet[1:], r.to.PreparedAs)
	}
	if passing {
		r.to.Client.packets.write(packet)
	}
	if packet[0] == headerError {
		r.Err = parseError(packet)
		// An error has no status. This is the one that ends a transaction.
		if r.Err.Number == Deadlock {
			r.server.InTransaction = false
		}
		return nil, nil
	}
	return packet, nil
}

// results follows the results of one or more statements.
func (r *reply) results() error {
	for status := uint64(statusMoreResults); status&statusMoreResults != 0; {
		packet, err := r.next()
		if packet == nil {
			return err
		}
		header := packet[0]
		switch header {
		case headerOK:
			status = statusOfOK(packet)
		case headerLocalFile:
			err = r.sendFile(packet)
		default:
			f := fields{rest: packet}
			status, err = r.table(int(f.number()))
		}
		if err != nil || r.Err != nil {
			return err
		}
		if header != headerLocalFile {
			r.server.InTransaction = status&statusInTransaction != 0
		}
	}
	return nil
}

// table follows the columns and rows of a result, and returns its status.
func (r *reply) table(columns int) (uint64, error) {
	status, err := r.definitions(columns)
	if err != nil || r.Err != nil || status&statusCursor != 0 {
		return status, err
	}
	return r.rows()
}

// definitions follows those of n columns or parameters, and returns the status after them, if there is one.
func (r *reply) definitions(n int) (uint64, error) {
	for range n {
		if packet, err := r.next(); packet == nil {
			return 0, err
		}
	}
	if n == 0 || r.server.flags&flagNoEOF != 0 {
		return 0, nil
	}
	packet, err := r.next()
	if packet == nil {
		return 0, err
	}
	return statusOfEOF(packet), nil
}

func (r *reply) rows() (uint64, error) {
	for {
		packet, err := r.next()
		if packet == nil {
			return 0, err
		}
		// A row starts with the same byte if its first value fills a frame.
		isEnd := packet[0] == headerEOF && len(packet) < maxFrame
		switch {
		case isEnd && r.server.flags&flagNoEOF != 0:
			return statusOfOK(packet), nil
		case isEnd:
			return statusOfEOF(packet), nil
		case r.onRow != nil:
			r.onRow(packet)
		}
	}
}

func (r *reply) prepared() error {
	r.awaitsID = true
	packet, err := r.next()
	if packet == nil {
		return err
	}
	f := fields{rest: packet}
	f.take(1 + 4)
	columns := int(f.fixed(2))
	r.Parameters = int(f.fixed(2))
	if _, err := r.definitions(r.Parameters); err != nil || r.Err != nil {
		return err
	}
	_, err = r.definitions(columns)
	return err
}

// sendFile passes on the file of a LOAD DATA LOCAL. If the client fails, the server must not be told that the file is whole.
func (r *reply) sendFile(request []byte) error {
	if r.to.Client == nil {
		return errAbandoned
	}
	client, server := r.to.Client.packets, r.server.packets
	if r.to.Withheld {
		client.write(request)
	}
	if err := client.flush(); err != nil {
		return err
	}
	for {
		part, err := client.read()
		if err != nil {
			return err
		}
		server.write(part)
		if len(part) == 0 {
			return server.flush()
		}
	}
}

func statusOfOK(packet []byte) uint64 {
	f := fields{rest: packet[1:]}
	f.number() // The rows that were changed.
	f.number() // The last id.
	return f.fixed(2)
}

func statusOfEOF(packet []byte) uint64 {
	f := fields{rest: packet[1:]}
	f.take(2) // The number of warnings.
	return f.fixed(2)
}
