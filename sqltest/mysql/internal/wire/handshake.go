package wire

import (
	"encoding/binary"
	"net"
	"slices"
)

// Flags are what a server can do, and what a client asks of it.
type Flags uint32

const (
	// flagNotMariaDB is off where the reserved bytes of the handshake hold MariaDB's further flags.
	flagNotMariaDB Flags = 1 << iota
	flagFoundRows
	flagLongFlag
	flagDatabase
	flagNoSchema
	_ // Compression.
	flagODBC
	flagLocalFiles
	flagIgnoreSpace
	flagProtocol41
	flagInteractive
	flagTLS
	_ // SIGPIPE.
	flagTransactions
	_ // Reserved.
	flagSecureLogin
	flagMultiStatements
	flagMultiResults
	flagPreparedMultiResults
	flagPlugins
	flagAttributes
	flagLongProof
	_ // Expired passwords.
	flagSessionTrack
	flagNoEOF
)

const (
	// loginFlags shape the handshake, so each side of a relay has its own.
	loginFlags = flagNotMariaDB | flagDatabase | flagProtocol41 | flagSecureLogin | flagPlugins | flagAttributes | flagLongProof
	// sessionFlags change what statements do or how replies look, so the server is given the client's.
	// No other flag is offered: those for compression, query attributes and cached columns would change the packets that are read here.
	sessionFlags = flagFoundRows | flagLongFlag | flagNoSchema | flagODBC | flagLocalFiles | flagIgnoreSpace | flagInteractive |
		flagTransactions | flagMultiStatements | flagMultiResults | flagPreparedMultiResults | flagSessionTrack | flagNoEOF
	// mariaDBTypeNames is the one further flag that is offered. It adds names such as json to the definitions of columns.
	mariaDBTypeNames = 1 << 3
)

// A Greeting is the first packet of a server.
type Greeting struct {
	version      string
	id           uint32
	salt         []byte
	flags        Flags
	mariaDBFlags uint32
	collation    byte
	status       uint16
	plugin       string
}

const (
	protocolVersion = 10
	saltSize        = 20
)

// parseGreeting leaves out the salt.
func parseGreeting(packet []byte) (Greeting, error) {
	var g Greeting
	f := fields{rest: packet}
	if f.fixed(1) != protocolVersion {
		return g, ErrMalformed
	}
	g.version = f.terminated()
	g.id = uint32(f.fixed(4))
	f.take(8 + 1)
	g.flags = Flags(f.fixed(2))
	g.collation = byte(f.fixed(1))
	g.status = uint16(f.fixed(2))
	g.flags |= Flags(f.fixed(2)) << 16
	wholeSalt := int(f.fixed(1))
	f.take(6)
	g.mariaDBFlags = uint32(f.fixed(4))
	f.take(max(13, wholeSalt-8))
	g.plugin = f.terminated()
	return g, f.err()
}

// Overhear returns a socket that calls heard with the greeting that is read from it.
func Overhear(socket net.Conn, heard func(Greeting)) net.Conn {
	return &overheard{Conn: socket, heard: heard}
}

type overheard struct {
	net.Conn
	heard func(Greeting)
	frame []byte
}

func (o *overheard) Read(into []byte) (int, error) {
	n, err := o.Conn.Read(into)
	if o.heard == nil {
		return n, err
	}
	o.frame = append(o.frame, into[:n]...)
	f := fields{rest: o.frame}
	if packet := f.take(int(f.fixed(4) & maxFrame)); f.err() == nil {
		if g, err := parseGreeting(packet); err == nil {
			o.heard(g)
		}
		o.heard = nil
	}
	return n, err
}

func (g Greeting) encode() []byte {
	le := binary.LittleEndian
	p := appendTerminated([]byte{protocolVersion}, g.version)
	p = le.AppendUint32(p, g.id)
	p = appendTerminated(p, string(g.salt[:8]))
	p = le.AppendUint16(p, uint16(g.flags))
	p = append(p, g.collation)
	p = le.AppendUint16(p, g.status)
	p = le.AppendUint16(p, uint16(g.flags>>16))
	p = append(p, saltSize+1, 0, 0, 0, 0, 0, 0)
	p = le.AppendUint32(p, g.mariaDBFlags)
	p = appendTerminated(p, string(g.salt[8:]))
	return appendTerminated(p, g.plugin)
}

// A Login is a client's answer to a greeting.
type Login struct {
	User, Database string

	flags        Flags
	mariaDBFlags uint32
	maxPacket    uint32
	collation    byte
	// proof shows that the client knows the password, in the way of plugin.
	proof      []byte
	plugin     string
	attributes []byte
}

// loginHeaderSize is the length of the start of a login, which by itself asks for TLS.
const loginHeaderSize = 32

func parseLogin(packet []byte) (Login, error) {
	var l Login
	f := fields{rest: slices.Clone(packet)}
	l.flags = Flags(f.fixed(4))
	l.maxPacket = uint32(f.fixed(4))
	l.collation = byte(f.fixed(1))
	f.take(19)
	l.mariaDBFlags = uint32(f.fixed(4))
	l.User = f.terminated()
	if l.flags&flagLongProof != 0 {
		l.proof = f.counted()
	} else {
		l.proof = f.take(int(f.fixed(1)))
	}
	if l.flags&flagDatabase != 0 {
		l.Database = f.terminated()
	}
	l.readPluginAndAttributes(&f)
	if l.flags&flagProtocol41 == 0 {
		return l, ErrMalformed
	}
	return l, f.err()
}

func (l *Login) readPluginAndAttributes(f *fields) {
	l.plugin = nativePlugin
	if l.flags&flagPlugins != 0 {
		l.plugin = f.terminated()
	}
	if l.flags&flagAttributes != 0 && len(f.rest) > 0 {
		l.attributes = f.counted()
	}
}

func (l Login) encode() []byte {
	le := binary.LittleEndian
	p := le.AppendUint32(nil, uint32(l.flags))
	p = le.AppendUint32(p, l.maxPacket)
	p = append(p, l.collation)
	p = append(p, make([]byte, 19)...)
	p = le.AppendUint32(p, l.mariaDBFlags)
	p = appendTerminated(p, l.User)
	p = appendCounted(p, l.proof)
	if l.flags&flagDatabase != 0 {
		p = appendTerminated(p, l.Database)
	}
	p = appendTerminated(p, l.plugin)
	if l.flags&flagAttributes != 0 {
		p = appendCounted(p, l.attributes)
	}
	return p
}
