package mysql

import (
	"errors"
	"fmt"
	"io"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

// handle deals with one command of the client's. After an error, its connection ends.
func (r *relayed) handle(command []byte) error {
	switch command[0] {
	case wire.ComQuit:
		return io.EOF
	case wire.ComChangeUser:
		if err := r.client.ChangeUser(command); err != nil {
			return err
		}
		r.disconnect()
		return r.logIn()
	case wire.ComLongData:
		if p := r.prepared[wire.PreparedID(command)]; p != nil {
			p.binding.AddLongData(command)
		}
		return nil
	case wire.ComClosePrepared:
		return r.closePrepared(wire.PreparedID(command))
	}

	if r.server == nil {
		if err := r.connect(); err != nil {
			return r.hangUp(err)
		}
	}
	if err := r.answer(command); err != nil {
		return err
	}
	return r.client.Flush()
}

// answer deals with a command that has a reply.
func (r *relayed) answer(command []byte) error {
	switch command[0] {
	case wire.ComQuery:
		return r.query(string(command[1:]))
	case wire.ComPrepare:
		return r.prepare(string(command[1:]))
	case wire.ComExecute:
		return r.execute(command)
	case wire.ComFetch, wire.ComResetPrepared:
		return r.fetchOrReset(command)
	case wire.ComResetConnection:
		return r.reset(command)
	case wire.ComProcessKill:
		return r.query(fmt.Sprint("KILL ", wire.PreparedID(command)))
	case wire.ComSetOption, wire.ComInitDB:
		r.state.isBound = true
		return r.pass(command)
	case wire.ComPing, wire.ComFieldList, wire.ComStatistics, wire.ComProcessInfo, wire.ComRefresh, wire.ComDebug:
		return r.pass(command)
	}
	// The others are for replicas, or stop the server.
	return r.client.Refuse(serverError(unknownCommand, "08S01", fmt.Sprintf("sqltest does not pass on command %d", command[0])))
}

func (r *relayed) pass(command []byte) error {
	_, err := r.forward(command, wire.Receiver{Client: r.client})
	return err
}

// reset wipes the server's counters too, so they are read first.
func (r *relayed) reset(command []byte) error {
	r.driver.report(r.to.Database, r.server, true)
	if err := r.pass(command); err != nil {
		return err
	}
	r.server.InTransaction = false
	r.state, r.prepared = clientState{isBound: true}, map[uint32]*prepared{}
	return r.begin()
}

func (r *relayed) query(sql string) error {
	if err := r.read(sql); err != nil {
		return err
	}
	s := relay.Statement{SQL: sql, Kind: r.state.kindOf(sql)}
	return r.run(s, func(change relay.Change, to wire.Receiver) (wire.Outcome, error) {
		runs := sql
		if change.SQL != "" {
			runs = change.SQL
		}
		return r.trackingXA(runs, func() (wire.Outcome, error) {
			outcome, err := r.forward(wire.QueryCommand(r.withRealID(runs)), to)
			r.state.hasMoved = false
			if err == nil && outcome.Err == nil {
				r.state.noteSuccess(s.Kind, runs)
			}
			return outcome, err
		})
	})
}

// read shows a text to the pool before it goes to the server.
func (r *relayed) read(sql string) error {
	if err := r.core.Read(sql); err != nil {
		return r.hangUp(err)
	}
	if err := r.state.noteText(sql); err != nil {
		return r.hangUp(err)
	}
	return nil
}

func (r *relayed) trackingXA(sql string, exchange func() (wire.Outcome, error)) (outcome wire.Outcome, err error) {
	beside := func(f func(server.Conn) error) error {
		return r.core.Admin(func(admin relay.Conn) error { return f(admin.(server.Conn)) })
	}
	r.driver.trackXA(r.to, sql, beside, func() bool {
		outcome, err = exchange()
		return err == nil && outcome.Err == nil
	})
	return outcome, err
}

// A sender sends a statement to the server, with a listener's change.
type sender func(change relay.Change, to wire.Receiver) (wire.Outcome, error)

// run takes a statement past the listeners.
func (r *relayed) run(s relay.Statement, send sender) error {
	if setting := r.core.Setting(); setting != "" && setting != r.setting {
		if err := r.exec(setting); err != nil {
			return r.hangUp(err)
		}
		r.setting = setting
		r.settingsRun++
	}
	x := r.core.Execution()
	if x == nil {
		_, err := send(relay.Change{}, wire.Receiver{Client: r.client})
		return err
	}
	s.ConnID, s.InTransaction = r.server.ID(), r.server.InTransaction
	x.Begin(r.core.Context(), s)
	outcome, err := r.obey(x.Change, send)
	switch {
	case err != nil:
		// The server has let go of the connection's locks by the time that a listener hears of it.
		r.disconnect()
		x.End(relay.ErrLost)
	case outcome.Err != nil:
		x.End(rejectionOf(outcome.Err))
	default:
		x.End(nil)
	}
	return err
}

// signalDeadlock has the server itself give the error, so that SHOW WARNINGS has it too.
var signalDeadlock = fmt.Sprintf(
	"SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = %d, MESSAGE_TEXT = 'Deadlock found when trying to get lock; try restarting transaction'", wire.Deadlock)

func (r *relayed) obey(change relay.Change, send sender) (wire.Outcome, error) {
	to := wire.Receiver{Client: r.client}
	if change.SQL != "" {
		if err := r.read(change.SQL); err != nil {
			return wire.Outcome{}, err
		}
	}
	switch change.Fault {
	case relay.Conflict:
		if _, err := r.forward(wire.QueryCommand(rollBack), wire.Discard); err != nil {
			return wire.Outcome{}, err
		}
		return r.forward(wire.QueryCommand(signalDeadlock), to)
	case relay.LoseBefore:
		return wire.Outcome{}, relay.ErrLost
	case relay.LoseAfter:
		to.Withheld = true
		_, err := send(change, to)
		return wire.Outcome{}, errors.Join(relay.ErrLost, err)
	default:
		return send(change, to)
	}
}

// kindOf knows, beyond [relay.KindOf], what a driver sends when it has connected.
func (s *clientState) kindOf(sql string) relay.Kind {
	if !s.hasStarted && startUp.MatchString(sql) {
		// The Go driver sends the settings of its DSN last, and ours always has this one.
		s.hasStarted = setsTimeZone.MatchString(sql)
		return relay.Housekeeping
	}
	s.hasStarted = true
	return relay.KindOf(engine.MySQL, sql)
}
