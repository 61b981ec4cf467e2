// Package bolttest is a scripted Bolt server, on which tests run Neo4j's real
// driver. It has the protocol's states and isolated transactions, and knows just
// the few forms of Cypher that the tests use. It is no evidence of what Neo4j answers.
package bolttest

import (
	"bufio"
	"context"
	"io"
	"net"
	"sync"
)

// Agent is the name that the server gives itself.
const Agent = "Scripted/1.0"

// A Server is configured by its fields before Listen.
type Server struct {
	// Password is that of the user neo4j. Empty lets anybody in.
	Password string
	// KeepsWrites makes ROLLBACK succeed and undo nothing.
	KeepsWrites bool
	// Script, if set, sees each query first. It returns nil to let the server answer.
	Script func(q Query) *Reply

	listener net.Listener
	closed   context.Context //nolint:containedctx // the server's life
	close    context.CancelFunc
	running  sync.WaitGroup

	mu    sync.Mutex
	graph graph
}

// A Query is what a client asked.
type Query struct {
	Text, Database string
	Params         map[string]any
	InTransaction  bool
}

// A Reply is the answer to a query: its rows, and then the failure, if there is a Code.
type Reply struct {
	Columns       []any
	Rows          [][]any
	Code, Message string
	// Hangs makes the result never come.
	Hangs bool

	wrote bool
}

// Listen starts the server on addr, and returns its HOST:PORT.
func (s *Server) Listen(addr string) (string, error) {
	s.closed, s.close = context.WithCancel(context.Background())
	var err error
	s.listener, err = new(net.ListenConfig).Listen(s.closed, "tcp", addr)
	if err != nil {
		return "", err
	}
	s.running.Go(func() {
		for {
			c, err := s.listener.Accept()
			if err != nil {
				return
			}
			s.running.Go(func() { s.serve(c) })
		}
	})
	return s.listener.Addr().String(), nil
}

// Close cuts every connection, as a killed server does.
func (s *Server) Close() {
	_ = s.listener.Close()
	s.close()
	s.running.Wait()
}

// Size returns how many nodes and constraints are committed.
func (s *Server) Size() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.graph.nodes) + len(s.graph.constraints)
}

// The tags of Bolt's messages.
const (
	hello, goodbye, reset, logon   = 0x01, 0x02, 0x0F, 0x6A
	run, discard, pull             = 0x10, 0x2F, 0x3F
	begin, rollback, route         = 0x11, 0x13, 0x66
	success, record, ignored, fail = 0x70, 0x71, 0x7E, 0x7F
)

type session struct {
	server   *Server
	database string
	// tx is the open transaction's view. There is no COMMIT, since the engine must never send one.
	tx     *graph
	result *Reply
	failed bool
}

func (s *Server) serve(c net.Conn) {
	defer c.Close()
	defer context.AfterFunc(s.closed, func() { _ = c.Close() })()
	r := bufio.NewReader(c)
	_, err := io.CopyN(io.Discard, r, 20) // the greeting, and the versions on offer
	out := []byte{0, 0, 4, 5}
	for state := (session{server: s}); err == nil; {
		var request Struct
		_, err = c.Write(out)
		if err == nil {
			request, err = readMessage(r)
		}
		if err != nil || request.Tag == goodbye {
			return
		}
		out = nil
		for _, response := range state.respond(request) {
			out = appendMessage(out, response)
		}
	}
}

type entries = map[string]any

func succeed(metadata entries) []Struct { return []Struct{Tagged(success, metadata)} }

func (s *session) fail(code, message string) []Struct {
	s.failed = true
	return []Struct{Tagged(fail, entries{"code": code, "message": message})}
}

func (s *session) respond(request Struct) []Struct {
	var extra entries
	if n := len(request.Fields); n > 0 {
		extra, _ = request.Fields[n-1].(entries)
	}
	if s.failed && request.Tag != reset {
		return []Struct{Tagged(ignored)}
	}
	if s.tx == nil {
		s.database, _ = extra["db"].(string)
	}
	switch request.Tag {
	case hello:
		return succeed(entries{"server": Agent, "connection_id": "bolt-1"})
	case logon:
		if s.server.Password != "" && (extra["principal"] != "neo4j" || extra["credentials"] != s.server.Password) {
			return s.fail("Neo.ClientError.Security.Unauthorized", "authentication failed")
		}
	case route:
		var roles []any
		for _, role := range []string{"ROUTE", "READ", "WRITE"} {
			roles = append(roles, entries{"role": role, "addresses": []any{s.server.listener.Addr().String()}})
		}
		return succeed(entries{"rt": entries{"ttl": 300, "db": "neo4j", "servers": roles}})
	case begin:
		s.tx = s.server.snapshot()
	case reset, rollback:
		s.tx, s.failed = nil, false
	case run:
		return s.run(Query{request.Fields[0].(string), s.database, request.Fields[1].(entries), s.tx != nil})
	case pull, discard:
		return s.finish(request.Tag == pull)
	default:
		return s.fail("Neo.ClientError.Request.Invalid", "this server does not take that message")
	}
	return succeed(nil)
}

func (s *session) run(q Query) []Struct {
	s.result = nil
	if s.server.Script != nil {
		s.result = s.server.Script(q)
	}
	if s.result == nil {
		s.result = s.server.answer(q, s.tx)
	}
	if s.result.Code != "" && s.result.Columns == nil {
		return s.fail(s.result.Code, s.result.Message)
	}
	return succeed(entries{"fields": s.result.Columns, "qid": 0, "t_first": 0})
}

func (s *session) finish(withRows bool) (responses []Struct) {
	if s.result.Hangs {
		return nil
	}
	for i := 0; withRows && i < len(s.result.Rows); i++ {
		responses = append(responses, Tagged(record, s.result.Rows[i]))
	}
	if s.result.Code != "" {
		return append(responses, s.fail(s.result.Code, s.result.Message)...)
	}
	return append(responses, succeed(entries{"type": map[bool]string{false: "r", true: "w"}[s.result.wrote], "t_last": 0})...)
}
