package mysql

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A baseline implements [server.Baseline].
type baseline struct {
	nameHints
	template  string
	schema    *schema
	tables    []*trackedTable
	sequences []*trackedTable
	// storedXA are the XA statements in its procedures.
	storedXA [][]string
	// rows is the number in all tables.
	rows          int
	hasLargeTable bool
	// scanTime is how long it took to read them.
	scanTime time.Duration
	// hasClock is false if the URL or the server has stopped the only clock that can be read. The times of tables then say nothing.
	hasClock bool
	slow     slowTables
}

// A trackedTable is a table as a new copy has it.
type trackedTable struct {
	*table
	scan  scan
	clean digest
	// counter is its next AUTO_INCREMENT, if it has one.
	counter string
	// lastKey, if set, is the highest key of a large table.
	lastKey string
}

func (t *table) hasFullText() bool { return strings.Contains(t.create, "\n  FULLTEXT KEY ") }

func (c *conn) Baseline(template string) (server.Baseline, error) {
	b, err := readBaseline(c, template)
	if err != nil {
		return nil, err
	}
	return b, c.renew(c.target)
}

func readBaseline(c *conn, template string) (*baseline, error) {
	if err := server.Exec(c, exactSession); err != nil {
		return nil, err
	}
	s, err := readSchema(c)
	if err != nil {
		return nil, err
	}
	if err := s.readColumns(c); err != nil {
		return nil, err
	}
	status, err := readStatus(c)
	if err != nil {
		return nil, err
	}
	b := &baseline{nameHints: hintsOf(s.programs), template: template, schema: s, storedXA: findStoredXA(s)}
	for _, t := range s.tables {
		b.tables = append(b.tables, &trackedTable{table: t, scan: newScan(t), counter: status.tables[t.name].counter})
	}
	began := time.Now()
	digests, err := c.readDigests(b.tables)
	if err != nil {
		return nil, err
	}
	b.scanTime = time.Since(began)
	later, err := readClock(c)
	if err != nil {
		return nil, err
	}
	b.hasClock = later > status.now
	for i, t := range b.tables {
		t.clean = digests[i]
		t.lastKey = t.findLastKey()
		b.rows += t.clean.rows
		b.hasLargeTable = b.hasLargeTable || t.isLarge()
	}
	b.sequences = slices.DeleteFunc(slices.Clone(b.tables), func(t *trackedTable) bool { return !t.isSequence })
	return b, nil
}

func (b *baseline) Watch(first server.Conn) (server.Watcher, error) {
	c := first.(*conn)
	w := &watcher{baseline: b, visits: visits{sum: noActivity()}}
	c.driver.watchers.Store(c.target.Database, w)
	if !b.hasLargeTable {
		return w, nil
	}
	// Until the times of the copy's own writes are old, each restore reads every table.
	if wait := time.Duration(clockSlack * float64(time.Second)); b.scanTime > wait/2 {
		time.Sleep(wait)
	}
	var err error
	if w.cleanAt, err = readClock(c); err != nil {
		return nil, err
	}
	return w, c.renew(c.target)
}

// clockQuery reads the clock that InnoDB stamps tables with. NOW() would give the session's timestamp, which a URL can set.
const clockQuery = "SELECT UNIX_TIMESTAMP(SYSDATE(6))"

func readClock(c server.Conn) (float64, error) {
	row, err := server.QueryRow(c, clockQuery)
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(row[0], 64)
}

// A status is what the server says of a database's tables. Its times are the server's, in seconds since 1970.
type status struct {
	now    float64
	tables map[string]tableStatus
}

type tableStatus struct {
	counter string
	// written is the second of the last committed write, or 0 if the server knows of none.
	written float64
}

// readStatus needs an [exactSession]: MySQL would answer from a cache.
func readStatus(c server.Conn) (status, error) {
	rows, err := queryAll(c, clockQuery,
		"SELECT table_name, auto_increment, UNIX_TIMESTAMP(update_time) FROM information_schema.tables WHERE table_schema = DATABASE()")
	if err != nil {
		return status{}, err
	}
	s := status{tables: map[string]tableStatus{}}
	s.now, err = strconv.ParseFloat(rows[0][0], 64)
	for _, row := range rows[1:] {
		written, _ := strconv.ParseFloat(row[2], 64) // NULL is 0.
		s.tables[row[0]] = tableStatus{counter: row[1], written: written}
	}
	return s, err
}
