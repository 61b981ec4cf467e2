package wire

import (
	"bytes"
	"context"
	"crypto/tls"
	"net"
	"slices"

	"github.com/go-sql-driver/mysql"
)

// Dial logs in to the server of config, as its user and to its database, for a session such as like has asked for.
// The settings in config are not sent: a client sends its own.
//
// The Go driver does the login, since it knows every plugin. It then has to let go of the connection,
// and would not give away one that it had encrypted. So TLS starts here, below it.
func Dial(ctx context.Context, config *mysql.Config, like Login) (*Server, error) {
	return dial(ctx, config, func(s *Server) error { return s.logIn(ctx, config, like) })
}

// dial calls logIn once the server has sent its greeting.
func dial(ctx context.Context, config *mysql.Config, logIn func(*Server) error) (*Server, error) {
	socket, err := (&net.Dialer{Timeout: config.Timeout}).DialContext(ctx, config.Net, config.Addr)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	s := &Server{packets: newPackets(socket), socket: socket}
	err = s.readGreeting(config)
	if err == nil {
		err = logIn(s)
	}
	if !stop() {
		err = context.Cause(ctx)
	}
	if err != nil {
		_ = socket.Close()
		return nil, err
	}
	return s, nil
}

// readGreeting also decides on TLS.
func (s *Server) readGreeting(config *mysql.Config) error {
	greeting, err := s.packets.read()
	if err != nil {
		return err
	}
	if len(greeting) > 0 && greeting[0] == headerError {
		return parseError(greeting)
	}
	s.greeting, err = parseGreeting(greeting)
	if err != nil {
		return err
	}
	if s.greeting.flags&flagTLS != 0 {
		s.tls = config.TLS
	} else if config.TLS != nil && !config.AllowFallbackToPlaintext {
		return mysql.ErrNoTLS
	}
	return nil
}

func (s *Server) logIn(ctx context.Context, config *mysql.Config, like Login) error {
	t := &loginTap{Conn: s.socket, server: s, like: like, password: config.Passwd}
	t.queue(s.packets.last())

	own := mysql.NewConfig()
	own.User, own.Passwd, own.DBName, own.Addr = config.User, config.Passwd, config.DBName, config.Addr
	own.AllowNativePasswords, own.AllowOldPasswords = config.AllowNativePasswords, config.AllowOldPasswords
	own.AllowCleartextPasswords, own.Logger = config.AllowCleartextPasswords, &mysql.NopLogger{}
	own.DialFunc = func(context.Context, string, string) (net.Conn, error) { return t, nil }
	if s.tls != nil {
		own.Net = "unix" // There, as under TLS, the driver sends a password as it is.
	} else {
		own.Net, own.ServerPubKey = config.Net, config.ServerPubKey
	}
	connector, err := mysql.NewConnector(own)
	if err != nil {
		return err
	}
	conn, err := connector.Connect(context.WithoutCancel(ctx))
	if t.err != nil {
		return t.err
	}
	if err != nil {
		return err
	}
	return conn.Close()
}

// A loginTap is the connection that the Go driver is given. It passes on the packets of a login, and none after that.
type loginTap struct {
	net.Conn
	server   *Server
	like     Login
	password string

	// unread is what the driver has still to read, and next the number that it expects after that.
	unread   bytes.Buffer
	next     byte
	answered bool
	// err is kept, since the driver says only that the connection is bad.
	err error
}

func (t *loginTap) queue(packet []byte) {
	size := len(packet)
	t.unread.Write([]byte{byte(size), byte(size >> 8), byte(size >> 16), t.next})
	t.unread.Write(packet)
	t.next++
}

func (t *loginTap) Read(into []byte) (int, error) {
	if t.unread.Len() == 0 {
		var packet []byte
		packet, t.err = t.server.packets.read()
		if t.err != nil {
			return 0, t.err
		}
		if len(packet) > 0 && packet[0] == headerOK {
			t.server.welcome = slices.Clone(packet)
		}
		t.queue(packet)
	}
	return t.unread.Read(into)
}

// Write relies on the driver writing each packet at once.
func (t *loginTap) Write(frame []byte) (int, error) {
	if t.server.welcome != nil {
		return len(frame), nil
	}
	t.next++
	if t.answered {
		t.err = t.server.packets.send(t.proof(frame[4:]))
	} else {
		t.answered = true
		t.err = t.answerGreeting(frame[4:])
	}
	return len(frame), t.err
}

func (*loginTap) Close() error { return nil }

// proof replaces the request of sha256_password for the server's key, which a server under TLS would take for the password.
func (t *loginTap) proof(proof []byte) []byte {
	if t.server.tls != nil && bytes.Equal(proof, []byte{1}) {
		return appendTerminated(nil, t.password)
	}
	return proof
}

func (t *loginTap) answerGreeting(packet []byte) error {
	l, err := parseLogin(packet)
	if err != nil {
		return err
	}
	l.proof = t.proof(l.proof)
	return t.server.answerGreeting(l, t.like)
}

// answerGreeting logs in as l says, for a session such as like has asked for.
func (s *Server) answerGreeting(l, like Login) error {
	l.flags = (l.flags&loginFlags | like.flags&sessionFlags) & s.greeting.flags
	l.mariaDBFlags = like.mariaDBFlags
	l.maxPacket = like.maxPacket
	l.collation = like.collation
	l.attributes = like.attributes
	s.flags = l.flags
	if s.tls != nil {
		l.flags |= flagTLS
		if err := s.packets.send(l.encode()[:loginHeaderSize]); err != nil {
			return err
		}
		next := s.packets.next
		s.packets = newPackets(tls.Client(s.socket, s.tls))
		s.packets.next = next
	}
	return s.packets.send(l.encode())
}
