package sqltest

import (
	"errors"
	"strings"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Statement is one run of some SQL.
type Statement struct {
	// SQL is the text that the driver sent, with its placeholders.
	SQL string
	// Err is why it failed, or nil.
	Err error
}

// Record calls f, and returns the statements that ran meanwhile through any of d's handles, from any
// goroutine, in the order in which they ended. It leaves out transaction control, pings, and what a
// driver or sqltest sends for itself.
//
// It cannot see what is sent to a URL that is a SQLite file or the server's own address. If d has
// given such a URL out and no statement was seen, Record ends the test.
func (d *Database) Record(f func()) []Statement {
	test, set := d.inside().Test(), d.inside().Handles()
	heard := set.Relay()
	if heard == nil {
		test.Fatal(errors.New("only postgres, mysql and sqlite can record statements"))
	}
	var mu sync.Mutex
	var sent []Statement
	stop := heard.Listen(relay.Listener{After: func(s *relay.Statement, err error) {
		// The test's own Database also stands for those that it has lent to goroutines.
		if set.Name() != testHandle && s.Handle != set.Name() {
			return
		}
		mu.Lock()
		defer mu.Unlock()
		sent = append(sent, statementsOf(test.Lease.Dialect(), s, err)...)
	}})
	defer stop()
	f()

	mu.Lock()
	defer mu.Unlock()
	// Otherwise "at most two queries" would hold, however many were sent.
	if len(sent) == 0 && set.Bypassed() {
		test.Fatal(errors.New("no statement was recorded, and those sent to this database's URL cannot be seen; " +
			"on SQLite use DB, and on a server set SQLTEST_URL_VIA=relay"))
	}
	// A statement that is still running will be appended.
	return sent[:len(sent):len(sent)]
}

// statementsOf returns those of the application in one text, which is a script if a driver has joined a batch.
func statementsOf(dialect engine.Dialect, s *relay.Statement, err error) []Statement {
	// Where the driver prepares first, this is all that is seen of SQL that the server rejects.
	wasRejected := s.Kind == relay.Preparation && err != nil && s.Handle != relay.OwnHandle
	if !s.IsApplications() && !wasRejected {
		return nil
	}
	var parts []Statement
	count := 0
	for sql := range sqltext.Split(dialect, s.SQL) {
		count++
		if relay.KindOf(dialect, sql) == relay.Ordinary {
			parts = append(parts, Statement{SQL: strings.TrimSuffix(sql, ";")})
		}
	}
	// Nothing tells how far a script got before it failed.
	if count == 1 || err != nil {
		return []Statement{{SQL: s.SQL, Err: err}}
	}
	return parts
}
