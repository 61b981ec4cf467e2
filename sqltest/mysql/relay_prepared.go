package mysql

import (
	"fmt"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

// A prepared is a client's prepared statement. The client knows it by an id of ours, since the one
// on the server is replaced when a listener changes the SQL, or the connection is another.
type prepared struct {
	sql     string
	binding wire.Binding
	// onServer is the id of the statement that stands for it, or 0, and runs is the SQL of that.
	onServer uint32
	runs     string
	// parameters is how many that one has.
	parameters int
}

func (r *relayed) prepare(sql string) error {
	if err := r.read(sql); err != nil {
		return err
	}
	r.state.hasStarted = true
	return r.run(relay.Statement{SQL: sql, Kind: relay.Preparation}, func(_ relay.Change, to wire.Receiver) (wire.Outcome, error) {
		r.lastPrepared++
		to.PreparedAs = r.lastPrepared
		p := &prepared{sql: sql}
		outcome, err := r.prepareAs(p, sql, to)
		if p.onServer != 0 {
			p.binding.Count = p.parameters
			r.prepared[to.PreparedAs] = p
		}
		return outcome, err
	})
}

// prepareAs has a statement with the given SQL stand for p on the server.
func (r *relayed) prepareAs(p *prepared, sql string, to wire.Receiver) (wire.Outcome, error) {
	if err := r.unprepare(p); err != nil {
		return wire.Outcome{}, err
	}
	outcome, err := r.forward(append([]byte{wire.ComPrepare}, sql...), to)
	if err == nil && outcome.Err == nil {
		p.onServer, p.runs, p.parameters = outcome.Prepared, sql, outcome.Parameters
	}
	return outcome, err
}

func (r *relayed) unprepare(p *prepared) error {
	id := p.onServer
	if id == 0 {
		return nil
	}
	p.onServer = 0
	return r.server.Tell(wire.PreparedCommand(wire.ComClosePrepared, id))
}

func (r *relayed) closePrepared(id uint32) error {
	p := r.prepared[id]
	if p == nil {
		return nil
	}
	delete(r.prepared, id)
	return r.unprepare(p)
}

func (r *relayed) execute(command []byte) error {
	p := r.prepared[wire.PreparedID(command)]
	if p == nil {
		return r.client.Refuse(errUnknownPrepared(command))
	}
	execution, err := p.binding.Execute(command)
	if err != nil {
		return r.client.Refuse(serverError(wrongArguments, "HY000", "Incorrect arguments to mysqld_stmt_execute"))
	}
	r.state.isBound = r.state.isBound || execution.OpensCursor()
	s := relay.Statement{SQL: p.sql, Kind: relay.KindOf(engine.MySQL, p.sql), Params: execution.Values}
	return r.run(s, func(change relay.Change, to wire.Receiver) (wire.Outcome, error) {
		runs := p.sql
		if change.SQL != "" {
			runs = change.SQL
		}
		if change.Keep != nil {
			return r.executeAs(p, runs, execution.Keep(change.Keep), to)
		}
		return r.executeAs(p, runs, execution, to)
	})
}

func (r *relayed) executeAs(p *prepared, sql string, execution wire.Execution, to wire.Receiver) (wire.Outcome, error) {
	if p.onServer == 0 || p.runs != sql {
		outcome, err := r.prepareAs(p, sql, wire.Discard)
		if err != nil {
			return outcome, err
		}
		if outcome.Err != nil {
			return to.Fail(outcome.Err), nil
		}
	}
	// The server would read one parameter's bytes as another's.
	if p.parameters != execution.Count() {
		message := fmt.Sprintf("sqltest: the changed statement has %d parameters, and is given %d", p.parameters, execution.Count())
		return to.Fail(serverError(wrongArguments, "HY000", message)), nil
	}
	r.state.hasMoved = false
	return r.trackingXA(sql, func() (wire.Outcome, error) {
		return r.interruptibly(func() (wire.Outcome, error) { return r.server.Execute(p.onServer, execution, to) })
	})
}

func (r *relayed) fetchOrReset(command []byte) error {
	p := r.prepared[wire.PreparedID(command)]
	if p == nil {
		return r.client.Refuse(errUnknownPrepared(command))
	}
	if command[0] == wire.ComResetPrepared {
		p.binding.Reset()
		if p.onServer == 0 {
			return r.pass([]byte{wire.ComPing}) // It has the same answer.
		}
	}
	return r.pass(wire.PreparedCommand(command[0], p.onServer, command[5:]...))
}

func errUnknownPrepared(command []byte) *mysql.MySQLError {
	return serverError(unknownPrepared, "HY000", fmt.Sprintf("Unknown prepared statement handler (%d)", wire.PreparedID(command)))
}
