package mysql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A baseline implements [server.Baseline].
type baseline struct {
	nameHints
	template    string
	schema      *schema
	definitions string
	tables      []*trackedTable
	sequences   []*trackedTable
	// rows is the number in all tables.
	rows int
}

// A trackedTable is a table as a new copy has it.
type trackedTable struct {
	*table
	scan  scan
	clean digest
	// counter is its next AUTO_INCREMENT, if it has one.
	counter string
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
	b := &baseline{nameHints: hintsOf(s.programs), template: template, schema: s, definitions: s.definitions()}
	for _, t := range s.tables {
		b.tables = append(b.tables, &trackedTable{table: t, scan: newScan(t), counter: status.tables[t.name].counter})
	}
	digests, err := c.readDigests(b.tables)
	if err != nil {
		return nil, err
	}
	for i, t := range b.tables {
		t.clean = digests[i]
		b.rows += t.clean.rows
	}
	b.sequences = slices.DeleteFunc(slices.Clone(b.tables), func(t *trackedTable) bool { return !t.isSequence })
	return b, nil
}

func (b *baseline) Watch(server.Conn) (server.Watcher, error) { return &watcher{baseline: b}, nil }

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
	rows, err := queryAll(c, "SELECT UNIX_TIMESTAMP(NOW(3))",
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
