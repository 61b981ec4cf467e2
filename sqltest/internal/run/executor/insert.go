package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlconn"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/handles"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// An inserter makes the rows that a hand-written test asks for, one at a time.
type inserter struct {
	mu    sync.Mutex
	maker *rowmaker.Maker
	conn  engine.Conn
	// schema is the one that was read last.
	schema *rowmaker.Schema
	// isAltered says that the test may have changed the schema, which is then no longer that of its setups.
	isAltered bool
	ended     bool
}

// Insert makes a row and its parents, and commits them. urlIsOut says that the test has the database's URL.
func (l *Lease) Insert(table string, values []engine.Arg, urlIsOut bool) (rowmaker.Row, error) {
	in, r := &l.inserter, l.run
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.ended {
		return rowmaker.Row{}, relay.ErrEnded
	}
	ctx, cancel := r.file.settings.clock(context.Background(), r.limit)
	defer cancel()
	if err := l.connectInserter(ctx); err != nil {
		return rowmaker.Row{}, cause(ctx, err)
	}
	// On a server a URL leads through the relay. Elsewhere nothing hears what is sent by it.
	_, isRelayed := r.db.(reuse.Relayed)
	_, isInProcess := r.db.(reuse.InProcess)
	isOld, err := l.updateSchema(ctx, isRelayed || isInProcess && !urlIsOut)
	if err != nil {
		return rowmaker.Row{}, cause(ctx, err)
	}
	insert := func() (rowmaker.Row, error) {
		return in.maker.Insert(ctx, in.schema, rowmaker.Request{Table: in.schema.Split(table), Values: values})
	}
	row, err := insert()
	// The URL of a server on another host leads past the relay.
	if err != nil && isOld && urlIsOut && ctx.Err() == nil {
		if _, err = l.updateSchema(ctx, false); err == nil {
			row, err = insert()
		}
	}
	if err != nil && (ctx.Err() != nil || strings.Contains(err.Error(), "database is locked")) {
		err = fmt.Errorf("%w; if the test has a transaction open, end it first: Insert has a connection of its own", cause(ctx, err))
	}
	return row, err
}

// connectInserter goes through the relay where there is one, as the test's own statements do. But it has no role, as setups have none.
func (l *Lease) connectInserter(ctx context.Context) error {
	in, r := &l.inserter, l.run
	if in.conn != nil {
		return nil
	}
	var conn engine.Conn = r.db
	if _, isRelayed := r.db.(reuse.Relayed); isRelayed {
		pool, err := l.OpenDB(ctx, handles.ForTest(r.db, relay.OwnHandle, handles.Options{Engine: r.target.name, Connections: 1}))
		if err != nil {
			return err
		}
		conn, err = sqlconn.Open(ctx, pool, l.Dialect())
		if err != nil {
			return err
		}
	}
	in.conn, in.maker = conn, rowmaker.New(conn, nil)
	return nil
}

// updateSchema reads the schema, unless the test's statements were all heard and none may have changed it. It reports true if it has not read.
func (l *Lease) updateSchema(ctx context.Context, hearsAll bool) (isOld bool, err error) {
	in, r := &l.inserter, l.run
	sent, isComplete := l.recent.takeUnread()
	isHeard := hearsAll && isComplete
	var history []rowmaker.Change
	for _, sql := range sent {
		history = append(history, rowmaker.ChangeOf(l.Dialect(), sql, sql))
	}
	// The parameters of these statements are not known, so no other test's schema is the same as one that they have changed.
	if in.schema == nil && isHeard && !slices.ContainsFunc(history, rowmaker.Change.Defines) {
		in.schema, err = r.schemaAfter(ctx, in.conn, slices.Concat(r.target.changesOf(r.file.setups(r.node)), history), true)
		if err != nil {
			return false, err
		}
	}
	in.isAltered = in.isAltered || !isHeard || in.schema == nil || slices.ContainsFunc(history, in.schema.MayBeAlteredBy)
	// Once it is altered, any statement may be the commit that shows it.
	if !in.isAltered || isHeard && len(sent) == 0 && in.schema != nil {
		return true, nil
	}
	in.schema, err = rowmaker.Read(ctx, in.conn, l.Dialect())
	return false, err
}

// endInserts waits for an Insert that is running, and refuses later ones. For a failed test it notes the rows that were made.
func (l *Lease) endInserts(failed bool) {
	in, r := &l.inserter, l.run
	in.mu.Lock()
	defer in.mu.Unlock()
	in.ended = true
	if in.conn == nil {
		return
	}
	if own, ok := in.conn.(*sqlconn.Conn); ok {
		l.err = errors.Join(l.err, own.Close())
	}
	if made := in.maker.Made(); failed && made != nil {
		r.Notes = append(r.Notes, layOut(r.node.Pos, "note: what Insert made", []compare.Section{madeSection(made)}))
	}
}
