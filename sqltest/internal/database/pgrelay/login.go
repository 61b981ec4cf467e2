package pgrelay

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// The codes that a client's first packet starts with, if it is not the protocol's version.
const (
	cancelRequest = 80877102
	sslRequest    = 80877103
	gssRequest    = 80877104
)

// maxLoginPacket is the server's own limit.
const maxLoginPacket = 10_000

// A cancelKey is a process ID and a secret, as they are sent.
type cancelKey [8]byte

// A refusal ends a session with an error for the client.
type refusal struct{ response pgproto3.ErrorResponse }

func (r *refusal) Error() string { return r.response.Message }

func refuse(code, message string) *refusal {
	return &refusal{pgproto3.ErrorResponse{Severity: "FATAL", SeverityUnlocalized: "FATAL", Code: code, Message: message}}
}

// refuseFor passes on the server's own error, if err is one.
func refuseFor(err error) *refusal {
	if server, ok := err.(*pgconn.ConnectError); ok { //nolint:errorlint // What the pool has wrapped says more than the server did.
		if cause, ok := errors.AsType[*pgconn.PgError](server); ok {
			r := refuse(cause.Code, cause.Message)
			r.response.Detail, r.response.Hint = cause.Detail, cause.Hint
			return r
		}
	}
	const rejected = "08004"
	return refuse(rejected, "sqltest: "+err.Error())
}

// logIn leaves the session attached, and the client ready for its first statement.
func (s *session) logIn() error {
	params, err := s.readStartup()
	if err != nil {
		return err
	}
	password, err := s.askPassword()
	if err != nil {
		return err
	}
	invited := subtle.ConstantTimeCompare([]byte(password), []byte(s.client.Password())) == 1
	s.login, err = s.protocol.loginFor(params, password, invited)
	if err != nil {
		return err
	}
	conn, pg, err := s.acquire()
	if err != nil {
		return err
	}
	s.greet(pg)
	s.attach(conn, pg)
	if strings.Contains(strings.ToLower(s.login.want.Key), "track_counts") {
		// The restore learns of that only from SQL.
		return s.note("SET track_counts = off")
	}
	return nil
}

// readStartup returns the start-up parameters. After a cancel request it returns [io.EOF].
func (s *session) readStartup() (map[string]string, error) {
	for {
		start, err := s.fromClient.body(8)
		if err != nil {
			return nil, err
		}
		size, code := binary.BigEndian.Uint32(start), binary.BigEndian.Uint32(start[4:])
		if size < 8 || size > maxLoginPacket {
			return nil, errBadMessage
		}
		body, err := s.fromClient.body(int(size) - 8)
		switch {
		case err != nil:
			return nil, err
		case code == sslRequest, code == gssRequest:
			_ = s.toClient.WriteByte('N')
		case code == cancelRequest:
			s.protocol.cancel(s.client.Context(), body)
			return nil, io.EOF
		case code>>16 != 3:
			const unsupported = "0A000"
			return nil, refuse(unsupported, fmt.Sprintf("unsupported frontend protocol %d.%d", code>>16, code&0xffff))
		default:
			return s.negotiate(code, body), nil
		}
	}
}

// negotiate tells a client that wants more than version 3.0 that it gets no more, and returns its parameters.
func (s *session) negotiate(version uint32, body []byte) map[string]string {
	params := map[string]string{}
	var extensions []byte
	var count uint32
	for fields := strings.Split(string(body), "\x00"); len(fields) >= 2 && fields[0] != ""; fields = fields[2:] {
		if strings.HasPrefix(fields[0], "_pq_.") {
			extensions = append(extensions, fields[0]+"\x00"...)
			count++
		} else {
			params[fields[0]] = fields[1]
		}
	}
	const oldest = 3 << 16
	if version != oldest || count > 0 {
		answer := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, oldest), count)
		s.toClient.message('v', append(answer, extensions...))
	}
	return params
}

// askPassword asks for it as it is: it stays on loopback, and another user's must be passed on to the server.
func (s *session) askPassword() (string, error) {
	s.toClient.send(&pgproto3.AuthenticationCleartextPassword{})
	h, err := s.fromClient.header()
	if err != nil {
		return "", err
	}
	if h.kind != 'p' || h.size > maxLoginPacket {
		return "", errBadMessage
	}
	body, err := s.fromClient.body(h.size)
	return strings.TrimSuffix(string(body), "\x00"), err
}

// reportedSettings are those that a server announces at login. pgx does not list what it was told.
var reportedSettings = []string{
	"application_name", "client_encoding", "DateStyle", "default_transaction_read_only", "in_hot_standby", "integer_datetimes",
	"IntervalStyle", "is_superuser", "scram_iterations", "search_path", "server_encoding", "server_version",
	"session_authorization", "standard_conforming_strings", "TimeZone",
}

func (s *session) greet(pg *pgconn.PgConn) {
	s.toClient.send(&pgproto3.AuthenticationOk{})
	for _, name := range reportedSettings {
		if value := pg.ParameterStatus(name); value != "" || name == "application_name" {
			s.toClient.send(&pgproto3.ParameterStatus{Name: name, Value: value})
		}
	}
	// The process is the real one, which a client may look up. The secret is ours, and dies with the session.
	binary.BigEndian.PutUint32(s.key[:4], pg.PID())
	rand.Read(s.key[4:])
	s.toClient.message('K', s.key[:])
	s.toClient.send(&pgproto3.ReadyForQuery{TxStatus: idle})
}

// cancel serves a cancel request. Like the server, it says nothing of a wrong key.
func (p *Protocol) cancel(ctx context.Context, key []byte) {
	if len(key) != len(cancelKey{}) {
		return
	}
	if found, ok := p.sessions.Load(cancelKey(key)); ok {
		found.(*session).cancel(ctx)
	}
}
