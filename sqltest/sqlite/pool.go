package sqlite

import (
	"errors"
	"runtime"

	"github.com/ncruces/go-sqlite3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A pool keeps connections between cases, since opening one costs more than a
// typical case does. It never makes a case wait: when it is empty, a new
// connection is opened, and when it is full, one is closed.
type pool struct {
	idle     chan *conn
	readOnly bool
	// timed keeps the connections that have followed a clock.
	timed *pool
}

func newPool(readOnly bool) *pool {
	size := max(4*runtime.GOMAXPROCS(0), 16)
	timed := &pool{idle: make(chan *conn, size), readOnly: readOnly}
	return &pool{idle: make(chan *conn, size), readOnly: readOnly, timed: timed}
}

// get returns a connection to a private copy of img.
func (p *pool) get(img *image) (*conn, error) {
	select {
	case c := <-p.idle:
		if c.mount(img) == nil {
			return c, nil
		}
		_ = c.Close()
	default:
	}
	return dialImage(img, p.readOnly)
}

// mount puts img under a connection that has run only plain SQL.
func (c *conn) mount(img *image) error {
	f := c.file
	if f.base == img && f.changed == nil {
		return nil
	}
	cookie := func(header *block) [4]byte { return [4]byte(header[offsetSchemaCookie:]) }
	sameSchema := f.base == img && cookie(f.block(0)) == cookie(img.header())
	f.reset(img)
	// SQLite notices a change by counters in the header, which two images may
	// share. So the cached pages go, and the parsed schema unless it is img's.
	if err := c.raw.ReleaseMemory(); err != nil || sameSchema {
		return err
	}
	return c.raw.Exec("PRAGMA writable_schema = RESET")
}

func (p *pool) put(c *conn) error {
	if c.spoilt || !c.raw.GetAutocommit() && c.raw.Exec("ROLLBACK") != nil || !c.closeTempSchema() {
		return c.Close()
	}
	select {
	case p.idle <- c:
		return nil
	default:
		return c.Close()
	}
}

// closeTempSchema reports whether the connection is left without one.
func (c *conn) closeTempSchema() bool {
	// Changing temp_store discards the temp schema; two changes end where they began.
	return !c.hasTempSchema() ||
		c.raw.Exec("PRAGMA temp_store = MEMORY; PRAGMA temp_store = DEFAULT") == nil && !c.hasTempSchema()
}

// hasTempObjects is rarer than hasTempSchema, since ALTER TABLE opens the schema just to look.
func (c *conn) hasTempObjects() bool {
	var objects compare.Result
	return c.hasTempSchema() &&
		(c.query(engine.Query{SQL: "SELECT 1 FROM temp.sqlite_schema"}, &objects) != nil || len(objects.Rows) > 0)
}

func (c *conn) hasTempSchema() bool {
	// The second result tells an open schema from one that is not, but the driver
	// has it inverted. Comparing with main works either way.
	_, main := c.raw.ReadOnly("main")
	_, temp := c.raw.ReadOnly("temp")
	return temp == main
}

func (c *conn) foreignKeys() bool {
	on, _ := c.raw.Config(sqlite3.DBCONFIG_ENABLE_FKEY) // fails only for an unknown option
	return on
}

func (p *pool) drain() error {
	var errs []error
	if p.timed != nil {
		errs = append(errs, p.timed.drain())
	}
	for {
		select {
		case c := <-p.idle:
			errs = append(errs, c.Close())
		default:
			return errors.Join(errs...)
		}
	}
}
