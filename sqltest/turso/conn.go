package turso

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"strings"
	"sync"

	"github.com/gofrs/flock"
	tursogo "turso.tech/database/tursogo"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type options struct {
	Path           string
	MVCC, ReadOnly bool
	// Shared is set if there may be other connections, whose locks are then waited for.
	Shared bool
}

func (o options) dsn() string {
	return o.Path + "?experimental=attach,custom_types,generated_columns,index_method,vacuum,views,without_rowid"
}

// The driver cannot open a file read-only, so a read-only case gets a copy, and this.
const refuseWrites = "PRAGMA query_only = 1"

// loadLibrary takes a lock because the driver unpacks its library in place:
// a second process would find half a file.
var loadLibrary = sync.OnceValue(func() (err error) {
	dir, err := filecache.Dir()
	if err != nil {
		return err
	}
	lock := flock.New(filepath.Join(dir, "turso-library.lock"))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("cannot load Turso: %v", p)
		}
	}()
	raw, err := connect(":memory:")
	if err != nil {
		return err
	}
	return raw.Close()
})

func connect(dsn string) (driver.Conn, error) {
	c, err := tursogo.NewConnector(dsn, tursogo.WithBusyTimeout(0))
	if err != nil {
		return nil, err
	}
	return c.Connect(context.Background())
}

// conn calls the native library on the caller's goroutine. Its context is heeded only between rows.
type conn struct {
	raw    driver.Conn
	shell  sqlitefamily.Shell
	shared bool
	lock   sqlitefamily.Busy
}

func dial(opts options) (*conn, error) {
	if err := loadLibrary(); err != nil {
		return nil, err
	}
	raw, err := connect(opts.dsn())
	if err != nil {
		return nil, fmt.Errorf("cannot open the database: %w", err)
	}
	c := &conn{raw: raw, shared: opts.Shared}
	c.shell.Configure = func(string, bool) error { return errors.New("embedded Turso has no .dbconfig") }
	script := ""
	if opts.MVCC {
		script = "PRAGMA journal_mode = 'mvcc';"
	}
	if opts.ReadOnly {
		script += refuseWrites
	}
	if err := c.run(context.Background(), engine.Query{SQL: script}, engine.Discard); err != nil {
		// As text, since this is not an error of the case's SQL.
		return nil, errors.Join(fmt.Errorf("%s: %s", script, err.Error()), raw.Close())
	}
	return c, nil
}

func (c *conn) run(ctx context.Context, q engine.Query, out engine.Rows) error {
	c.shell.Query = func(q engine.Query, out engine.Rows) error { return c.query(ctx, q, out) }
	for statement := range sqltext.Split(engine.SQLite, q.SQL) {
		var err error
		if sqlitefamily.IsCommand(statement) {
			err = c.shell.Command(statement, out)
		} else {
			err = c.query(ctx, engine.Query{SQL: statement, Args: q.Args}, c.shell.Rows(out))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *conn) query(ctx context.Context, q engine.Query, out engine.Rows) error {
	if strings.IndexByte(q.SQL, 0) >= 0 {
		return errors.New("the SQL holds a NUL character, after which Turso would ignore the rest")
	}
	args := make([]driver.NamedValue, len(q.Args))
	for i, arg := range q.Args {
		args[i] = driver.NamedValue{Ordinal: i + 1, Value: govalue.Arg(arg.Value)}
	}
	var rows driver.Rows
	err := c.patiently(ctx, func() (err error) {
		rows, err = c.raw.(driver.QueryerContext).QueryContext(ctx, q.SQL, args)
		return err
	})
	if err != nil {
		return sqlError(err, true)
	}
	defer rows.Close()
	names := rows.Columns()
	declared := takeDeclaredTypes(rows)
	if len(names) > 0 {
		out.Columns(names)
	}
	cells := make([]driver.Value, len(names))
	for {
		if err := c.patiently(ctx, func() error { return rows.Next(cells) }); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return sqlError(err, false)
		}
		row, err := values(cells, declared)
		if err == nil {
			err = out.Row(row)
		}
		if err != nil {
			return err
		}
	}
}

// patiently repeats step for as long as another connection holds a lock that it needs.
func (c *conn) patiently(ctx context.Context, step func() error) error {
	defer c.lock.Done()
	for ctx.Err() == nil {
		if err := step(); !c.shared || !errors.Is(err, tursogo.ErrTursoBusy) {
			return err
		}
		_ = c.lock.Refused(ctx) // it fails only when ctx ends
	}
	return context.Cause(ctx)
}

// takeDeclaredTypes keeps the driver from turning the text of DATE, DATETIME and
// TIMESTAMP columns into a time.Time, from which it cannot be recovered. The driver
// has no setting for this. Should its field go, values reports the conversion.
func takeDeclaredTypes(rows driver.Rows) []string {
	declared := make([]string, len(rows.Columns()))
	field := reflect.Indirect(reflect.ValueOf(rows)).FieldByName("decltypes")
	if field.IsValid() && field.Type() == reflect.TypeFor[[]string]() {
		own := *(*[]string)(field.Addr().UnsafePointer())
		copy(declared, own)
		clear(own)
	}
	return declared
}

func values(cells []driver.Value, declared []string) ([]engine.Value, error) {
	row := make([]engine.Value, len(cells))
	for i, cell := range cells {
		switch v := cell.(type) {
		case nil:
		case int64:
			row[i] = govalue.Int(v)
		case float64:
			row[i] = sqlitefamily.Real(v)
		case string:
			row[i] = sqlitefamily.Text(v, func() string { return declared[i] })
		case []byte:
			row[i] = engine.Value{Kind: engine.Blob, Text: string(v)}
		default:
			return nil, fmt.Errorf("this version of the Turso driver turned a stored value into a %T", cell)
		}
	}
	return row, nil
}
