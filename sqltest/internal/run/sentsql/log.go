package sentsql

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutation"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/mutator"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/shape"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
)

// A Log writes a [trial.Sent] for the statements of a process's tests. It writes
// each at once, since nothing tells it when the process ends.
type Log struct {
	packageDir string
	started    time.Time

	mu   sync.Mutex
	out  *json.Encoder
	err  error
	seen map[string]*loggedForm
	// searching is the time that has gone into finding senders.
	searching time.Duration
}

// A loggedForm is what a log knows of the statements of one form.
type loggedForm struct {
	searches    int
	isMigration bool
}

// NewLog makes a file in the folder.
func NewLog(folder, packageDir string) (*Log, error) {
	file, err := os.CreateTemp(folder, "*.json")
	if err != nil {
		return nil, err
	}
	return &Log{packageDir: packageDir, started: time.Now(), out: json.NewEncoder(file), seen: map[string]*loggedForm{}}, nil
}

// Watch logs what is sent to a database, until end is called. That must be before the database is given up.
func (l *Log) Watch(d Database) (end func() error) {
	labelGoroutine(d.Test)
	w := &watch{Log: l, Database: d, written: map[string]bool{}, texts: map[string]int{}}
	// Unlike After, Before is sure to find the sender still waiting.
	stop := d.Relay.Listen(relay.Listener{Before: func(_ context.Context, s *relay.Statement) relay.Change {
		if s.IsApplications() {
			w.add(s)
		}
		return relay.Change{}
	}})
	return func() error {
		stop()
		return w.end()
	}
}

// A watch is a log's work for one database. The log's mutex guards it.
type watch struct {
	*Log
	Database
	written map[string]bool
	// texts counts what is written of each form, for each test.
	texts map[string]int
	// first has the statements whose form no earlier test has sent.
	first []string
}

func (w *watch) add(s *relay.Statement) {
	sent, ok := shape.Of(w.dialect(), s.SQL)
	if !ok {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	key := w.Engine + sent.FormKey()
	form := w.seen[key]
	if form == nil {
		form = &loggedForm{}
		w.seen[key], w.first = form, append(w.first, s.SQL)
	}
	from := w.search(s, form)
	if form.isMigration {
		return
	}
	if w.Test != "" || from.tests == nil {
		from.tests = []string{w.Test}
	}
	for _, test := range from.tests {
		origin := fmt.Sprint(test, key, from.callers)
		if !w.written[origin+sent.Text] && w.texts[origin] < maxTexts {
			w.written[origin+sent.Text] = true
			w.texts[origin]++
			w.write(trial.Sent{Test: test, SQL: s.SQL, Callers: from.callers})
		}
	}
}

// search finds a statement's sender, if that is worth its time. A search reads the stacks of all goroutines, and thousands
// of tests may wait for their turn. So after a form's first few, searches get at most a quarter of the run.
func (w *watch) search(s *relay.Statement, form *loggedForm) sender {
	const always, share = 3, 4
	needed := form.searches < always || w.Test == "" || isInProcess(s)
	if !needed && w.searching > time.Since(w.started)/share {
		return sender{}
	}
	start := time.Now()
	from := findSender(s, w.Test)
	form.searches++
	if from.isMigration || from.callers != nil {
		form.isMigration = from.isMigration
	}
	if !isInProcess(s) {
		// Within testing/synctest, that one has another clock.
		w.searching += time.Since(start)
	}
	return from
}

func (w *watch) write(sent trial.Sent) {
	sent.Dir, sent.Engine = w.packageDir, w.Engine
	if err := w.out.Encode(sent); w.err == nil {
		w.err = err
	}
}

// end asks the schema only now, since a test may make its own tables.
func (w *watch) end() error {
	w.mu.Lock()
	first := w.first
	w.mu.Unlock()
	schemas := map[string]*catalog.Catalog{}
	schema := func(table string) *catalog.Catalog {
		if _, read := schemas[table]; !read {
			schemas[table] = mutator.ReadSchema(w.Lease, w.dialect(), table)
		}
		return schemas[table]
	}
	lines := []trial.Sent{{Test: w.Test, Bypassed: w.Bypassed()}}
	for _, sql := range first {
		if keys := mutation.Needless(w.dialect(), sql, schema); keys != nil {
			lines = append(lines, trial.Sent{SQL: sql, Needless: keys})
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, sent := range lines {
		w.write(sent)
	}
	return w.err
}
