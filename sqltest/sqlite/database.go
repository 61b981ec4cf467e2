package sqlite

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/dbfile"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type database struct {
	*conn
	// pool is where the connection goes back to, if it came from one.
	pool *pool
	// path is the database's file and uri how it is opened.
	path, uri string
	// scratch is set if the file is ours to remove.
	scratch *dbfile.File
	// watching is set if SQL must be looked at as it runs, to know whether a snapshot is safe.
	watching, bound bool
	// settings are the pragmas that have been seen so, or came with a snapshot.
	settings []string
	// followed is the clock of all its connections, if it has one.
	followed *clock.Clock

	mu     sync.Mutex
	others []*conn
	// relay is nil until Go code is let in.
	relay *relay.Relay
}

func (d *database) borrow(p *pool, img *image) (err error) {
	d.conn, err = p.get(img)
	if err == nil {
		d.pool = p
	}
	return err
}

func (d *database) openMemory(img *image, readOnly bool) (err error) {
	if readOnly {
		d.conn, err = dialImage(img, true)
	} else {
		d.conn, err = dial(":memory:")
	}
	if err == nil && !readOnly && img.size > 0 {
		err = images.with(newImageFile(img), func(uri string) error { return d.raw.Restore("main", uri) })
	}
	if err == nil && img.reach != plain {
		err = d.extend()
	}
	return err
}

func (d *database) openTemp(img *image, readOnly bool) error {
	if err := d.copyOf(""); err != nil {
		return err
	}
	if err := img.writeFile(d.path); err != nil {
		return err
	}
	return d.openFile(readOnly, img.reach != plain)
}

func (d *database) openPath(spec engine.Spec) error {
	if spec.ReadOnly {
		d.path = spec.Path
		return d.openFile(true, true)
	}
	if err := d.copyOf(spec.Path); err != nil {
		return err
	}
	return d.openFile(false, true)
}

// copyOf gives d a file of its own: a copy of the one at path, or a new one if that is empty.
func (d *database) copyOf(path string) (err error) {
	d.scratch, err = dbfile.New(path)
	if err == nil {
		d.path = d.scratch.Path
	}
	return err
}

func fileURI(path string) string {
	return "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath()
}

func (d *database) openFile(readOnly, extend bool) (err error) {
	// A scratch file need not survive a power cut.
	d.uri = fileURI(d.path) + "?_pragma=synchronous(off)"
	if readOnly {
		d.uri = fileURI(d.path) + "?mode=ro"
		// Without this, reading a file in WAL mode leaves two more files beside it.
		if _, err := os.Stat(d.path + "-wal"); err != nil {
			d.uri += "&immutable=1"
		}
	}
	d.conn, err = dial(d.uri)
	if err != nil {
		return err
	}
	// Found out now, a file that is no database cannot pass for an expected error.
	if err := d.raw.Exec("SELECT 1 FROM sqlite_schema LIMIT 0"); err != nil {
		return fmt.Errorf("cannot read the database file: %v", err) //nolint:errorlint // not the case's SQL error
	}
	if extend {
		return d.extend()
	}
	return nil
}

func (d *database) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if !d.watching || d.bound {
		return d.conn.Run(ctx, q, out)
	}
	for statement := range sqltext.Split(engine.SQLite, q.SQL) {
		r := reachOf(statement)
		if r == portable && isSetting(statement) {
			d.settings = append(d.settings, statement)
			// Inside a transaction, a pragma may do something else than when it is run again.
			d.bound = d.bound || !d.raw.GetAutocommit()
		}
		d.bound = d.bound || r == bound
		if err := d.conn.Run(ctx, engine.Query{SQL: statement, Args: q.Args}, out); err != nil {
			return err
		}
	}
	return nil
}

func (d *database) Keep(context.Context) (string, error) {
	// What the case wrote is what its author wants to see.
	if !d.raw.GetAutocommit() && d.raw.Exec("COMMIT") != nil {
		_ = d.raw.Exec("ROLLBACK")
	}
	f, err := os.CreateTemp("", "sqltest-kept-*.db")
	if err != nil {
		return "", err
	}
	if err := errors.Join(f.Close(), d.raw.Backup("main", fileURI(f.Name()))); err != nil {
		return "", err
	}
	return "sqlite3 " + dbfile.Word(f.Name()), nil
}

func (d *database) Close() (err error) {
	if d.relay != nil {
		// Only a server's connection can be in doubt.
		_ = d.relay.Close()
	}
	switch {
	case d.pool != nil:
		err = d.pool.put(d.conn)
	case d.conn != nil:
		err = d.conn.Close()
	}
	err = errors.Join(err, d.scratch.Close())
	d.conn, d.pool = nil, nil
	return err
}
