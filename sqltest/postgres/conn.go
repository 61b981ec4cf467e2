package postgres

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A conn implements [server.Conn]. It works with pgx's messages rather than its
// queries, so that several queries can take one round trip.
type conn struct {
	driver *driver
	pg     *pgconn.PgConn
	// role is the one that it was dialled for, if any, which DISCARD ALL goes back to.
	role string
	id   string
	// broken is the first failure of the connection itself.
	broken error
	// history is what has run since the connection was new, or was made to look so.
	history history
	// parameters are the types of the statement that was described last.
	parameters []uint32
	// columns are the types of the result that is being read.
	columns   []uint32
	userTypes userTypes
	// report is that of the statement that is running, if any.
	report *engine.Report
}

func (c *conn) ID() string { return c.id }

// ask sends queries of our own together, and returns the rows of each. Each is a transaction.
func (c *conn) ask(queries ...string) ([]server.TextRows, error) {
	for _, sql := range queries {
		c.pg.Frontend().SendQuery(&pgproto3.Query{String: sql})
	}
	answers := make([]server.TextRows, len(queries))
	var first error
	for i := range queries {
		// All must be read, or the connection would be out of step.
		if err := c.receive(&answers[i], ""); first == nil {
			first = err
		}
	}
	return answers, first
}

func (c *conn) Exec(s server.Statement, out server.Sink) error {
	if strings.IndexByte(s.SQL, 0) >= 0 {
		return errors.New("it holds a NUL byte")
	}
	if s.Resumes {
		c.history.given = read(s.SQL).settings
	} else {
		c.history.add(s.SQL)
	}
	if out == server.Discard {
		return c.exec(s, out)
	}
	typing := &typingSink{conn: c, out: out}
	return typing.finish(c.exec(s, typing))
}

func (c *conn) exec(s server.Statement, out server.Sink) error {
	c.report = s.Report
	defer func() { c.report = nil }()
	front := c.pg.Frontend()
	if len(s.Args) == 0 {
		front.SendQuery(&pgproto3.Query{String: s.SQL})
		return c.receive(out, s.Input)
	}

	front.SendParse(&pgproto3.Parse{Query: s.SQL})
	c.parameters = nil
	if slices.ContainsFunc(s.Args, dependsOnType) {
		front.SendDescribe(&pgproto3.Describe{ObjectType: 'S'})
		front.SendSync(&pgproto3.Sync{})
		if err := c.receive(server.Discard, ""); err != nil {
			return err
		}
	}
	front.SendBind(&pgproto3.Bind{Parameters: encode(s.Args, c.parameters)})
	front.SendDescribe(&pgproto3.Describe{ObjectType: 'P'})
	front.SendExecute(&pgproto3.Execute{})
	front.SendSync(&pgproto3.Sync{})
	return c.receive(out, s.Input)
}

// receive sends what is queued, and reads the answer to one query.
func (c *conn) receive(out server.Sink, input string) (result error) {
	if c.broken != nil {
		return c.broken
	}
	front := c.pg.Frontend()
	if err := front.Flush(); err != nil {
		return c.fail(err)
	}
	for {
		message, err := c.pg.ReceiveMessage(context.Background())
		if err != nil {
			return c.fail(err)
		}
		switch m := message.(type) {
		case *pgproto3.RowDescription:
			names := make([]string, len(m.Fields))
			c.columns = make([]uint32, len(m.Fields))
			for i, field := range m.Fields {
				names[i], c.columns[i] = string(field.Name), field.DataTypeOID
			}
			out.Columns(names)
		case *pgproto3.DataRow:
			out.Row(decodeRow(c.columns, m.Values))
		case *pgproto3.ParameterDescription:
			c.parameters = slices.Clone(m.ParameterOIDs)
		case *pgproto3.NoticeResponse:
			if c.report != nil {
				c.report.Notices = append(c.report.Notices, m.Message)
			}
		case *pgproto3.CommandComplete:
			c.count(m)
		case *pgproto3.CopyInResponse:
			front.Send(&pgproto3.CopyData{Data: []byte(input)})
			front.Send(&pgproto3.CopyDone{})
			if err := front.Flush(); err != nil {
				return c.fail(err)
			}
		case *pgproto3.CopyOutResponse:
			out.Columns([]string{"copy"})
		case *pgproto3.CopyData:
			out.Row([]engine.Value{{Kind: engine.Text, Text: strings.TrimSuffix(string(m.Data), "\n")}})
		case *pgproto3.ErrorResponse:
			result = classify(m)
		case *pgproto3.ReadyForQuery:
			return result
		}
	}
}

// count reports the rows that a statement changed. The tag of a SELECT or a FETCH counts those that it gave.
func (c *conn) count(m *pgproto3.CommandComplete) {
	if c.report == nil {
		return
	}
	tag := pgconn.NewCommandTag(string(m.CommandTag))
	verb, _, _ := strings.Cut(tag.String(), " ")
	c.report.Affected, c.report.Counted = 0, true
	if slices.Contains([]string{"INSERT", "UPDATE", "DELETE", "MERGE", "COPY"}, verb) {
		c.report.Affected = tag.RowsAffected()
	}
}

func (c *conn) fail(err error) error {
	if c.broken == nil {
		c.broken = fmt.Errorf("the connection is lost: %w", err)
		c.Abort()
	}
	return c.broken
}

// classify tells the server's own troubles, which no test may expect, from its
// rejections. A fatal error never gets here: pgx ends the connection on it.
func classify(m *pgproto3.ErrorResponse) error {
	const outOfResources, shuttingDown, protocolViolation = "53", "57P", "08P01"
	if strings.HasPrefix(m.Code, outOfResources) || strings.HasPrefix(m.Code, shuttingDown) || m.Code == protocolViolation {
		return pgconn.ErrorResponseToPgError(m)
	}
	return &engine.Error{Message: m.Message, Code: m.Code, Detail: m.Detail, Hint: m.Hint}
}

func (c *conn) Abort() { _ = c.pg.Conn().Close() }

// Close waits for the server's process to end. DROP DATABASE would otherwise
// find it still there, and look again only after a tenth of a second.
func (c *conn) Close() {
	if c.broken == nil {
		_ = c.pg.Conn().SetDeadline(time.Now().Add(5 * time.Second))
		c.pg.Frontend().Send(&pgproto3.Terminate{})
		if c.pg.Frontend().Flush() == nil {
			_, _ = io.Copy(io.Discard, c.pg.Conn())
		}
	}
	_ = c.fail(io.ErrClosedPipe)
	_ = c.pg.Close(context.Background())
}
