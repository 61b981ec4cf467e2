package neo4j

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	bolt "github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// conn commits each statement, or else runs all in one transaction that it never commits.
//
// A failed statement takes a Neo4j transaction with it. The next statement
// therefore starts a new one, in which the earlier writes are made again.
type conn struct {
	server        *server
	inTransaction bool
	writes        []statement
	// lastCode is that of the server's latest error.
	lastCode string

	// These are nil until the first statement, and again after a failure.
	session bolt.SessionWithContext
	tx      bolt.ExplicitTransaction
	// life is the context of all calls on the session: the driver goes on using that of BEGIN.
	life context.Context //nolint:containedctx // see above
	cut  context.CancelFunc
}

type statement struct {
	cypher string
	params map[string]any
}

func (c *conn) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	params := make(map[string]any, len(q.Args))
	for _, arg := range q.Args {
		params[arg.Name] = parameter(arg.Value)
	}
	for cypher := range sqltext.Split(engine.Cypher, q.SQL) {
		if err := c.run(ctx, statement{strings.TrimSuffix(cypher, ";"), params}, out, q.Report); err != nil {
			return err
		}
	}
	return nil
}

func (c *conn) run(ctx context.Context, s statement, out engine.Rows, report *engine.Report) error {
	for ctx.Err() == nil {
		rows := &sink{out: out, report: report}
		err := c.attempt(ctx, s, rows)
		c.lastCode = code(err)
		switch {
		case ctx.Err() != nil:
		case rows.err != nil:
			return rows.err
		case c.lastCode == codeDeadlock && c.inTransaction && !rows.started:
			// Another test's transaction was in the way, which is no fault of this one.
			time.Sleep(rand.N(10 * time.Millisecond))
		default:
			return c.judge(err)
		}
	}
	return context.Cause(ctx)
}

// replayError is the failure of a write that had succeeded before.
type replayError struct{ error }

func (e replayError) Unwrap() error { return e.error }

func (c *conn) attempt(ctx context.Context, s statement, rows *sink) (err error) {
	resuming := c.session == nil
	if resuming {
		// The driver interrupts a read only for a context that has a deadline.
		c.life, c.cut = context.WithDeadline(context.WithoutCancel(ctx), time.Now().AddDate(1, 0, 0))
		c.session = c.server.driver.NewSession(c.life, bolt.SessionConfig{
			DatabaseName: c.server.database,
			// In a cluster, a session must see what the one before it committed.
			BookmarkManager: c.server.driver.ExecuteQueryBookmarkManager(),
		})
	}
	stop := context.AfterFunc(ctx, c.cut)
	defer func() {
		if !stop() || rows.err != nil {
			c.cut() // or closing would wait for the statement's end
		}
		if err != nil || c.life.Err() != nil {
			_ = c.Close() // the transaction has ended with the failure
		}
	}()
	if resuming && c.inTransaction {
		if err := c.begin(); err != nil {
			return err
		}
	}
	wrote, err := c.stream(s, rows)
	if wrote && c.inTransaction {
		c.writes = append(c.writes, s)
	}
	return err
}

func (c *conn) begin() (err error) {
	c.tx, err = c.session.BeginTransaction(c.life)
	if err != nil {
		return err
	}
	for _, s := range c.writes {
		if _, err := c.stream(s, &sink{out: engine.Discard}); err != nil {
			return replayError{fmt.Errorf("repeating the test's earlier writes after a failed query: %w", err)}
		}
	}
	return nil
}

// stream runs s, and reports whether it succeeded and may have written.
func (c *conn) stream(s statement, rows *sink) (wrote bool, err error) {
	var result bolt.ResultWithContext
	if c.inTransaction {
		result, err = c.tx.Run(c.life, s.cypher, s.params)
	} else {
		result, err = c.session.Run(c.life, s.cypher, s.params)
	}
	if err != nil {
		return false, err
	}
	rows.names, err = result.Keys()
	if err != nil {
		return false, err
	}
	for result.Next(c.life) {
		if err := rows.add(result.Record().Values); err != nil {
			return false, err
		}
	}
	if err := result.Err(); err != nil {
		return false, err
	}
	summary, err := result.Consume(c.life)
	if err != nil {
		return false, err
	}
	rows.start()
	rows.sumUp(summary)
	return summary.StatementType() != bolt.StatementTypeReadOnly, nil
}

func (c *conn) Close() error {
	if c.session == nil {
		return nil
	}
	defer c.cut()
	defer time.AfterFunc(choreTimeout, c.cut).Stop()
	var err error
	if c.tx != nil {
		err = c.tx.Close(c.life)
	}
	err = errors.Join(err, c.session.Close(c.life))
	c.session, c.tx = nil, nil
	if err != nil {
		return c.server.fault(err)
	}
	return nil
}

// sink tells out nothing before there is a result, so that until then a statement can be tried again.
type sink struct {
	out     engine.Rows
	report  *engine.Report
	names   []string
	started bool
	err     error
}

func (s *sink) start() {
	if !s.started && len(s.names) > 0 {
		s.out.Columns(s.names)
	}
	s.started = true
}

func (s *sink) sumUp(summary bolt.ResultSummary) {
	if s.report == nil {
		return
	}
	for _, n := range summary.Notifications() {
		s.report.Notices = append(s.report.Notices, n.Title()+": "+n.Description())
	}
}

func (s *sink) add(cells []any) error {
	s.start()
	row := make([]engine.Value, len(cells))
	for i, cell := range cells {
		row[i] = value(cell)
	}
	s.err = s.out.Row(row)
	return s.err
}
