package sqlite

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
)

// The driver has no hook for SQLite's time. So a connection that follows a clock has functions of
// ours in place of the date functions. They put the clock's time where 'now' stands, and have
// another connection, which still has the originals, work out the result.

// A dateFunction is one of SQLite's that can read the time.
type dateFunction struct {
	name string
	// arguments is how many it takes, or -1 for any number.
	arguments int
	// original is the function that gives its result, and timeAt is where that takes the time, which may be left out.
	original string
	timeAt   int
	// layout gives its result for the plain present, if that is a text.
	layout string
}

var dateFunctions = []dateFunction{
	{"date", -1, "date", 0, time.DateOnly},
	{"time", -1, "time", 0, time.TimeOnly},
	{"datetime", -1, "datetime", 0, time.DateTime},
	{"julianday", -1, "julianday", 0, ""},
	{"unixepoch", -1, "unixepoch", 0, ""},
	{"strftime", -1, "strftime", 1, ""},
	{"timediff", 2, "timediff", 0, ""},
	{"current_date", 0, "date", 0, time.DateOnly},
	{"current_time", 0, "time", 0, time.TimeOnly},
	{"current_timestamp", 0, "datetime", 0, time.DateTime},
}

// FollowClock implements [clock.Follower].
func (c *conn) FollowClock(to *clock.Clock) error {
	hasFunctions := c.clock != nil
	c.clock = to
	if hasFunctions {
		return nil
	}
	for _, f := range dateFunctions {
		flags := sqlite3.INNOCUOUS
		// Without this, none could stand in an index or a generated column.
		if f.arguments != 0 {
			flags |= sqlite3.DETERMINISTIC
		}
		err := c.raw.CreateFunction(f.name, f.arguments, flags, func(result sqlite3.Context, args ...sqlite3.Value) {
			if err := f.call(c.clock.Now(), args, result); err != nil {
				result.ResultError(err)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Clock implements [clock.Follower].
func (c *conn) Clock() *clock.Clock { return c.clock }

// MoveClock implements [clock.Follower].
func (c *conn) MoveClock(_ context.Context, to time.Time) error {
	c.clock.Set(to)
	return nil
}

// FollowClock implements [clock.Follower].
func (d *database) FollowClock(to *clock.Clock) error {
	d.followed = to
	if d.pool == nil {
		return d.conn.FollowClock(to)
	}
	// A connection never gets the originals back, so those that have lost them are kept apart.
	plain, plainPool := d.conn, d.pool
	timed, err := plainPool.timed.get(plain.file.base)
	if err != nil {
		return err
	}
	d.conn, d.pool = timed, plainPool.timed
	session := snapshot{foreignKeys: plain.foreignKeys(), lastRowID: plain.raw.LastInsertRowID()}
	return errors.Join(plainPool.put(plain), session.restoreSession(timed), timed.FollowClock(to))
}

// call gives result what f would, if it were now.
func (f dateFunction) call(now time.Time, args []sqlite3.Value, result sqlite3.Context) error {
	if now.IsZero() {
		now = time.Now()
	}
	// Most calls are of this kind, and a statement on another connection would take several times as long.
	if f.layout != "" && (len(args) == 0 || len(args) == 1 && isWord(args[0], "now")) {
		result.ResultText(now.UTC().Format(f.layout))
		return nil
	}
	// The zone marks it as UTC, as 'now' is, for the modifiers 'utc' and 'localtime'.
	nowText := now.UTC().Format("2006-01-02 15:04:05.000Z")
	var added []string
	isDifference := f.name == "timediff"
	switch {
	case len(args) == f.timeAt:
		added = []string{nowText}
	case len(args) > f.timeAt && !isDifference && isWord(args[f.timeAt], "subsec", "subsecond"):
		added = []string{"subsec"}
	}

	calc, err := takeCalculator()
	if err != nil {
		return err
	}
	defer calc.giveBack()
	stmt, err := calc.statement(f.original, len(args)+len(added))
	if err != nil {
		return err
	}
	for i, arg := range args {
		if (i == f.timeAt || isDifference) && isWord(arg, "now", "subsec", "subsecond") {
			err = errors.Join(err, stmt.BindText(i+1, nowText))
		} else {
			err = errors.Join(err, bindCopy(stmt, i+1, arg))
		}
	}
	for i, text := range added {
		err = errors.Join(err, stmt.BindText(len(args)+i+1, text))
	}
	if err == nil && stmt.Step() {
		copyResult(result, stmt)
	}
	return errors.Join(err, stmt.Reset())
}

func isWord(v sqlite3.Value, words ...string) bool {
	if kind := v.Type(); kind != sqlite3.TEXT && kind != sqlite3.BLOB {
		return false
	}
	text := v.Text()
	for _, word := range words {
		if strings.EqualFold(text, word) {
			return true
		}
	}
	return false
}

// bindCopy binds a value of another connection. The date functions read a blob as text.
func bindCopy(stmt *sqlite3.Stmt, at int, v sqlite3.Value) error {
	switch v.Type() {
	case sqlite3.NULL:
		return stmt.BindNull(at)
	case sqlite3.INTEGER:
		return stmt.BindInt64(at, v.Int64())
	case sqlite3.FLOAT:
		return stmt.BindFloat(at, v.Float())
	default:
		return stmt.BindText(at, v.Text())
	}
}

func copyResult(result sqlite3.Context, stmt *sqlite3.Stmt) {
	switch stmt.ColumnType(0) {
	case sqlite3.NULL:
		result.ResultNull()
	case sqlite3.INTEGER:
		result.ResultInt64(stmt.ColumnInt64(0))
	case sqlite3.FLOAT:
		result.ResultFloat(stmt.ColumnFloat(0))
	default:
		result.ResultText(stmt.ColumnText(0))
	}
}

// A calculator is a connection that only calls the original date functions.
type calculator struct {
	raw        *sqlite3.Conn
	statements map[signature]*sqlite3.Stmt
}

type signature struct {
	function  string
	arguments int
}

// idleCalculators last as long as the process. They hold no file and no goroutine.
var idleCalculators = make(chan *calculator, 16)

func takeCalculator() (*calculator, error) {
	select {
	case c := <-idleCalculators:
		return c, nil
	default:
		raw, err := sqlite3.Open(":memory:")
		return &calculator{raw, map[signature]*sqlite3.Stmt{}}, err
	}
}

func (c *calculator) giveBack() {
	select {
	case idleCalculators <- c:
	default:
		for _, stmt := range c.statements {
			_ = stmt.Close()
		}
		_ = c.raw.Close()
	}
}

func (c *calculator) statement(function string, arguments int) (*sqlite3.Stmt, error) {
	key := signature{function, arguments}
	if stmt := c.statements[key]; stmt != nil {
		return stmt, nil
	}
	placeholders := strings.TrimSuffix(strings.Repeat("?,", arguments), ",")
	stmt, _, err := c.raw.Prepare("SELECT " + function + "(" + placeholders + ")")
	if err == nil {
		c.statements[key] = stmt
	}
	return stmt, err
}
