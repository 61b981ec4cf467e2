package wire

import (
	"crypto/tls"
	"net"
	"strconv"
	"sync/atomic"
)

// The commands, by their first byte.
const (
	ComQuit            = 0x01
	ComInitDB          = 0x02
	ComQuery           = 0x03
	ComFieldList       = 0x04
	ComRefresh         = 0x07
	ComStatistics      = 0x09
	ComProcessInfo     = 0x0a
	ComProcessKill     = 0x0c
	ComDebug           = 0x0d
	ComPing            = 0x0e
	ComChangeUser      = 0x11
	ComPrepare         = 0x16
	ComExecute         = 0x17
	ComLongData        = 0x18
	ComClosePrepared   = 0x19
	ComResetPrepared   = 0x1a
	ComSetOption       = 0x1b
	ComFetch           = 0x1c
	ComResetConnection = 0x1f
)

// A Server is a connection to a server, to which we are the client. After any method
// has returned an error that is not the server's own, it is good only for Abort.
type Server struct {
	// InTransaction is what the latest result has said.
	InTransaction bool

	greeting Greeting
	socket   net.Conn
	// tls is nil if the connection is not encrypted.
	tls     *tls.Config
	packets *packets
	flags   Flags
	// welcome is the packet that accepted the login.
	welcome []byte

	// watching, if set, is closed when the goroutine of Watch has let go of packets.
	watching chan struct{}
	// idle says that no reply is due.
	idle atomic.Bool
}

// ID is the server's name for the connection.
func (s *Server) ID() string { return strconv.FormatUint(uint64(s.greeting.id), 10) }

// Abort cuts the connection. It may be called at any time.
func (s *Server) Abort() { _ = s.socket.Close() }

// Close ends the connection without the server taking it for lost.
func (s *Server) Close() {
	s.idle.Store(false)
	_ = s.Tell([]byte{ComQuit})
	s.Abort()
}

// Watch has lost called if the server ends the connection before the next command that it answers.
// A pool looks at its socket before it uses a connection, so it has to be told as early as the server would tell it.
func (s *Server) Watch(lost func()) {
	if s.watching != nil {
		return
	}
	watching := make(chan struct{})
	s.watching = watching
	s.idle.Store(true)
	go func() {
		defer close(watching)
		_, _ = s.packets.in.Peek(1) // The next read gets the same bytes, or another error.
		if s.idle.Load() {
			lost()
		}
	}()
}

// Tell sends a command that has no reply.
func (s *Server) Tell(command []byte) error {
	s.packets.next = 0
	return s.packets.send(command)
}

// ask sends a command that has a reply.
func (s *Server) ask(command []byte) {
	s.idle.Store(false)
	// A server that finds a packet too large says so and hangs up. Reading gives that error, or else one as good as this.
	_ = s.Tell(command)
	if s.watching != nil {
		<-s.watching
		s.watching = nil
	}
}

// Do runs a command and drops its reply, but for an error.
func (s *Server) Do(command []byte) error {
	outcome, err := s.Forward(command, Discard)
	if err == nil && outcome.Err != nil {
		return outcome.Err
	}
	return err
}

// Query returns the text of a statement's rows, with "" for NULL.
func (s *Server) Query(sql string) (rows [][]string, err error) {
	r := reply{server: s, onRow: func(packet []byte) {
		var row []string
		for f := (fields{rest: packet}); len(f.rest) > 0; {
			row = append(row, string(f.counted()))
		}
		rows = append(rows, row)
	}}
	s.ask(QueryCommand(sql))
	if err := r.results(); err != nil {
		return nil, err
	}
	if r.Err != nil {
		return nil, r.Err
	}
	return rows, nil
}

// QueryCommand returns the command that runs sql.
func QueryCommand(sql string) []byte { return append([]byte{ComQuery}, sql...) }
