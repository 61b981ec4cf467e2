package wire

import (
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"net"
	"slices"

	"github.com/go-sql-driver/mysql"
)

// The ways to prove a password that a client may choose from.
const (
	nativePlugin = "mysql_native_password"
	sha2Plugin   = "caching_sha2_password"
)

// proofSuffices is what a server says to a good proof of sha2Plugin. The client does not answer it.
var proofSuffices = []byte{headerMoreData, 3}

// maxLogin bounds what is read from a client that has not yet given its password.
const maxLogin = 1 << 17

// A Client is a connection from a driver, to which we are the server.
type Client struct {
	Login Login

	packets  *packets
	greeting Greeting
}

// Greet greets a client as the server that like came from would, under the given connection id, and reads its login.
func Greet(socket net.Conn, like Greeting, id uint32) (*Client, error) {
	g := like
	g.id, g.salt = id, []byte(rand.Text()[:saltSize])
	g.flags &= loginFlags | sessionFlags
	g.mariaDBFlags &= mariaDBTypeNames
	if g.plugin != sha2Plugin {
		g.plugin = nativePlugin
	}
	c := &Client{packets: newPackets(socket), greeting: g}
	c.packets.limit = maxLogin
	if err := c.packets.send(g.encode()); err != nil {
		return nil, err
	}
	packet, err := c.packets.read()
	if err != nil {
		return nil, err
	}
	c.Login, err = parseLogin(packet)
	if err != nil {
		return nil, err
	}
	c.Login.flags &= g.flags
	c.Login.mariaDBFlags &= g.mariaDBFlags
	return c, nil
}

// ChangeUser takes the new login from a [ComChangeUser].
func (c *Client) ChangeUser(command []byte) error {
	l := &c.Login
	f := fields{rest: slices.Clone(command[1:])}
	l.User = f.terminated()
	l.proof = f.take(int(f.fixed(1)))
	l.Database = f.terminated()
	if len(f.rest) > 0 {
		// A login has room for the collations up to 255 only.
		if collation := f.fixed(2); collation <= 0xff {
			l.collation = byte(collation)
		}
	}
	l.readPluginAndAttributes(&f)
	return f.err()
}

// agreeOnPlugin asks for another proof if the client has given none that [Client.Knows] can check.
func (c *Client) agreeOnPlugin() error {
	l := &c.Login
	if (l.plugin == nativePlugin || l.plugin == sha2Plugin) && len(l.proof) > 0 || l.flags&flagPlugins == 0 {
		return nil
	}
	l.plugin = c.greeting.plugin
	request := appendTerminated(appendTerminated([]byte{headerEOF}, l.plugin), string(c.greeting.salt))
	if err := c.packets.send(request); err != nil {
		return err
	}
	proof, err := c.packets.read()
	l.proof = slices.Clone(proof)
	return err
}

// Knows reports whether the client has logged in with password.
func (c *Client) Knows(password string) bool {
	if c.agreeOnPlugin() != nil {
		return false
	}
	hash, salt := sha1.New, c.greeting.salt
	if c.Login.plugin == sha2Plugin {
		hash = sha256.New
	}
	sum := func(parts ...[]byte) []byte {
		h := hash()
		_, _ = h.Write(slices.Concat(parts...)) // It does not fail.
		return h.Sum(nil)
	}
	once := sum([]byte(password))
	want := sum(salt, sum(once))
	if c.Login.plugin == sha2Plugin {
		want = sum(sum(once), salt)
	}
	subtle.XORBytes(want, want, once)
	return subtle.ConstantTimeCompare(want, c.Login.proof) == 1
}

// Welcome ends a login with what the server has answered to ours.
func (c *Client) Welcome(s *Server) error {
	c.packets.limit = maxPacket
	if c.Login.plugin == sha2Plugin {
		c.packets.write(proofSuffices)
	}
	return c.packets.send(s.welcome)
}

// ReadCommand returns the next command, which is valid until the client is read again.
func (c *Client) ReadCommand() ([]byte, error) {
	command, err := c.packets.read()
	if err == nil && len(command) == 0 {
		return nil, ErrMalformed
	}
	return command, err
}

// Flush sends the end of a reply.
func (c *Client) Flush() error { return c.packets.flush() }

// Refuse answers a login or a command with an error.
func (c *Client) Refuse(err *mysql.MySQLError) error { return c.packets.send(encodeError(err)) }

func encodeError(err *mysql.MySQLError) []byte {
	state := err.SQLState[:]
	if state[0] == 0 {
		state = []byte("HY000")
	}
	packet := binary.LittleEndian.AppendUint16([]byte{headerError}, err.Number)
	return slices.Concat(packet, []byte("#"), state, []byte(err.Message))
}

func parseError(packet []byte) *mysql.MySQLError {
	f := fields{rest: packet[1:]}
	err := &mysql.MySQLError{Number: uint16(f.fixed(2))}
	// An error in place of a greeting has no state.
	if len(f.rest) > 5 && f.rest[0] == '#' {
		copy(err.SQLState[:], f.take(6)[1:])
	}
	err.Message = string(f.rest)
	return err
}
