package postgres

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// userTypes are the enums, domains and types of extensions that a connection has met, and their arrays.
type userTypes map[uint32]*govalue.Column

// learn asks the server for a type.
func (c *conn) learn(oid uint32) error {
	if c.userTypes[oid] != nil || oid < govalue.FirstUserOID {
		return nil
	}
	column, err := govalue.UserColumn(func(sql string) ([][]string, error) {
		answers, err := c.ask(sql)
		if err != nil {
			return nil, err
		}
		return answers[0], nil
	}, oid)
	if err != nil {
		return err
	}
	if c.userTypes == nil {
		c.userTypes = userTypes{}
	}
	c.userTypes[oid] = &column
	return nil
}

// maxHeld is as much as a case may capture, so a result that is larger fails anyway.
const maxHeld = 128 << 20

// A typingSink holds back a result that has a user's type: the server can be asked about that only after the statement.
type typingSink struct {
	conn  *conn
	out   server.Sink
	types []uint32 // nil unless rows are held
	held  [][]engine.Value
	size  int
}

func (s *typingSink) Columns(names []string) {
	s.release()
	if slices.ContainsFunc(s.conn.columns, func(oid uint32) bool { return oid >= govalue.FirstUserOID }) {
		s.types = s.conn.columns
	}
	s.out.Columns(names)
}

func (s *typingSink) Row(values []engine.Value) {
	if s.types == nil {
		s.out.Row(values)
		return
	}
	const valueOverhead = 80
	s.held = append(s.held, values)
	for _, v := range values {
		s.size += valueOverhead + len(v.Text)
	}
	if s.size > maxHeld {
		s.release()
	}
}

// finish passes on the rows of a statement that ended with err.
func (s *typingSink) finish(err error) error {
	defer s.release()
	if err != nil || len(s.held) == 0 {
		return err
	}
	for _, oid := range s.types {
		if err := s.conn.learn(oid); err != nil {
			return err
		}
	}
	return nil
}

func (s *typingSink) release() {
	for _, row := range s.held {
		for i, v := range row {
			if column := s.conn.userTypes[s.types[i]]; column != nil && v.Kind != engine.Null {
				row[i] = column.FromText(v.Text)
			}
		}
		s.out.Row(row)
	}
	s.types, s.held, s.size = nil, nil, 0
}
