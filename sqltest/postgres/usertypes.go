package postgres

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// firstUserType is the lowest OID that the server gives to what a user makes.
const firstUserType = 16384

// userTypes are the enums, domains and types of extensions that a connection has met, and their arrays.
type userTypes map[uint32]userType

type userType struct {
	// base is the type under a domain, and element that of an array's items.
	base, element uint32
	typ           engine.Type
}

// learn asks the server for a type, and for those that it is made of.
func (c *conn) learn(oid uint32) error {
	if _, known := c.userTypes[oid]; known || oid < firstUserType {
		return nil
	}
	answers, err := c.ask(fmt.Sprintf(`SELECT typbasetype, CASE WHEN typcategory = 'A' AND typdelim = ',' THEN typelem ELSE 0 END, typname
		FROM pg_catalog.pg_type WHERE oid = %d`, oid))
	if err != nil || len(answers[0]) == 0 { // the statement may have dropped it
		return err
	}
	row := answers[0][0]
	base, _ := strconv.ParseUint(row[0], 10, 32)
	element, _ := strconv.ParseUint(row[1], 10, 32)
	t := userType{base: uint32(base), element: uint32(element)}
	if row[2] == "citext" {
		t.typ = engine.Caseless
	}
	if c.userTypes == nil {
		c.userTypes = userTypes{}
	}
	c.userTypes[oid] = t
	if err := c.learn(t.base); err != nil {
		return err
	}
	return c.learn(t.element)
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
	if slices.ContainsFunc(s.conn.columns, func(oid uint32) bool { return oid >= firstUserType }) {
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
			// As text, since this is no rejection of the case's SQL.
			return fmt.Errorf("looking up the type of a column: %s", err.Error())
		}
	}
	return nil
}

func (s *typingSink) release() {
	for _, row := range s.held {
		for i, v := range row {
			if v.Kind != engine.Null && s.types[i] >= firstUserType {
				row[i] = s.conn.userTypes.decode(s.types[i], v.Text)
			}
		}
		s.out.Row(row)
	}
	s.types, s.held, s.size = nil, nil, 0
}
