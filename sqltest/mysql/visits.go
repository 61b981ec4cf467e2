package mysql

import (
	"slices"
	"sync"
)

// A querier is a connection, of our own or of a relay's client.
type querier interface {
	ID() string
	// Query returns the text of a statement's rows, with "" for NULL.
	Query(sql string) ([][]string, error)
}

// An activity is what the server has counted for some connections.
type activity struct {
	// ran is nil if that is not known for one of them.
	ran counters
	// rows is read only where the database has a large table.
	rows rowCounts
}

func noActivity() activity { return activity{ran: counters{}} }

func (a *activity) add(other activity) {
	if a.ran == nil || other.ran == nil {
		a.ran = nil
		return
	}
	for kind, n := range other.ran {
		a.ran[kind] += n
	}
	a.rows.inserted += other.rows.inserted
	a.rows.changed += other.rows.changed
}

// visits collects the activity of a copy's connections as they end, since their counters go with them.
type visits struct {
	mu  sync.Mutex
	sum activity
	// ended are the ids of the latest of those connections. The server may list them for a moment longer.
	ended []string
}

func (v *visits) add(a activity) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.sum.add(a)
}

// take returns what was collected, and starts again.
func (v *visits) take() activity {
	v.mu.Lock()
	defer v.mu.Unlock()
	sum := v.sum
	v.sum = noActivity()
	return sum
}

func (v *visits) end(id string) {
	const remembered = 500
	v.mu.Lock()
	defer v.mu.Unlock()
	v.ended = append(v.ended[max(0, len(v.ended)-remembered):], id)
}

func (v *visits) hasEnded(id string) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Contains(v.ended, id)
}

// watcherOf returns nil for a database that is not restored.
func (d *driver) watcherOf(database string) *watcher {
	found, _ := d.watchers.Load(database)
	w, _ := found.(*watcher)
	return w
}

// report tells the watcher of a database, if it has one, that c is about to end or be reset, and what it has run if it was used.
func (d *driver) report(database string, c querier, used bool) {
	w := d.watcherOf(database)
	if w == nil {
		return
	}
	w.visits.end(c.ID())
	if used {
		a, _ := w.readActivity(c) // After an error it is unknown.
		w.visits.add(a)
	}
}

func (b *baseline) readActivity(c querier) (a activity, err error) {
	a.ran, err = readCounters(c)
	if err == nil && b.hasLargeTable && a.ran.first(rowWrites...) != "" {
		a.rows, err = readRowCounts(c)
	}
	if err != nil {
		return activity{}, err
	}
	return a, nil
}
