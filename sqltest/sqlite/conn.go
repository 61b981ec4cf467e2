package sqlite

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/ext/fts5"
	"github.com/ncruces/go-sqlite3/ext/rtree"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/clock"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// maxMemory bounds one connection, its in-memory database included.
const maxMemory = 1 << 30

var errMemory = fmt.Errorf("SQLite needs more than the limit of %d MiB for one case; use \"@database :temp:\" for more data", maxMemory>>20)

type conn struct {
	raw   *sqlite3.Conn
	shell sqlitefamily.Shell
	// file is set if the database is an image.
	file *imageFile
	// locks is set if other connections share the database.
	locks    *lockState
	extended bool
	// clock is set once its date functions have been replaced.
	clock *clock.Clock
	// spoilt is set once the connection may not serve another case.
	spoilt bool
}

// options are those of .dbconfig.
var options = map[string]sqlite3.DBConfig{
	"defensive":          sqlite3.DBCONFIG_DEFENSIVE,
	"dqs_ddl":            sqlite3.DBCONFIG_DQS_DDL,
	"dqs_dml":            sqlite3.DBCONFIG_DQS_DML,
	"enable_fkey":        sqlite3.DBCONFIG_ENABLE_FKEY,
	"enable_trigger":     sqlite3.DBCONFIG_ENABLE_TRIGGER,
	"enable_view":        sqlite3.DBCONFIG_ENABLE_VIEW,
	"legacy_alter_table": sqlite3.DBCONFIG_LEGACY_ALTER_TABLE,
	"trusted_schema":     sqlite3.DBCONFIG_TRUSTED_SCHEMA,
	"writable_schema":    sqlite3.DBCONFIG_WRITABLE_SCHEMA,
}

// dial opens uri, set as stock SQLite has it. The bundled build has other defaults.
func dial(uri string) (*conn, error) {
	raw, err := sqlite3.OpenContext(sqlite3.WithMaxMemory(context.Background(), maxMemory), uri)
	if err != nil {
		return nil, err
	}
	c := &conn{raw: raw}
	c.shell = sqlitefamily.Shell{Query: c.query, Configure: c.configure}
	err = errors.Join(
		c.configure("enable_fkey", false), c.configure("trusted_schema", true),
		c.configure("dqs_ddl", true), c.configure("dqs_dml", true))
	if err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	return c, nil
}

func (c *conn) configure(option string, on bool) error {
	op, ok := options[option]
	if !ok {
		return fmt.Errorf(".dbconfig has no option %q here", option)
	}
	_, err := c.raw.Config(op, on)
	return err
}

// extend adds the modules that stock SQLite has built in. They are slow to
// load, so it is called only where they may be needed.
func (c *conn) extend() error {
	if c.extended {
		return nil
	}
	c.extended, c.spoilt = true, true
	return errors.Join(fts5.Register(c.raw), rtree.Register(c.raw))
}

func (c *conn) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	return c.guarded(ctx, func() error {
		for statement := range sqltext.Split(engine.SQLite, q.SQL) {
			var err error
			if sqlitefamily.IsCommand(statement) {
				err = c.shell.Command(statement, out)
			} else {
				err = c.query(engine.Query{SQL: statement, Args: q.Args}, c.shell.Rows(out))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// guarded calls work, which ctx interrupts.
func (c *conn) guarded(ctx context.Context, work func() error) (err error) {
	c.raw.SetInterrupt(ctx)
	defer func() {
		// The driver panics when SQLite runs out of memory.
		if p := recover(); p != nil {
			err = fmt.Errorf("SQLite failed: %v", p)
			if strings.Contains(err.Error(), "out of memory") {
				err = errMemory
			}
			c.spoilt = true
			return
		}
		c.raw.SetInterrupt(context.Background())
		switch {
		case err == nil:
		case ctx.Err() != nil:
			err, c.spoilt = context.Cause(ctx), true
		case c.file != nil && c.file.full:
			err, c.spoilt = errMemory, true
		}
	}()
	return work()
}

func (c *conn) query(q engine.Query, out engine.Rows) error {
	if strings.IndexByte(q.SQL, 0) >= 0 {
		return errors.New("the SQL holds a NUL character, after which SQLite would ignore the rest")
	}
	if !c.extended && namesExtension(q.SQL) {
		if err := c.extend(); err != nil {
			return err
		}
	}
	for rest := q.SQL; rest != ""; {
		stmt, tail, err := c.raw.Prepare(rest)
		if err != nil {
			return sqlError("Parse error: ", err)
		}
		if stmt == nil {
			break
		}
		err = bind(stmt, q.Args)
		if err == nil {
			err = c.drain(stmt, out)
		}
		_ = stmt.Close() // it repeats the error of the last step
		c.locks.settle(c.raw)
		if err != nil {
			return err
		}
		rest = tail
	}
	return nil
}

func bind(stmt *sqlite3.Stmt, args []engine.Arg) error {
	for i, arg := range args[:min(len(args), stmt.BindCount())] {
		var err error
		switch v := arg.Value; v.Kind {
		case engine.Null:
			err = stmt.BindNull(i + 1)
		case engine.Bool, engine.Int:
			err = stmt.BindInt64(i+1, v.Int)
		case engine.Real:
			err = stmt.BindFloat(i+1, v.Real)
		case engine.Blob:
			err = stmt.BindBlob(i+1, []byte(v.Text))
		default:
			err = stmt.BindText(i+1, v.Text)
		}
		if err != nil {
			return fmt.Errorf("cannot bind $%s: %w", arg.Name, err)
		}
	}
	return nil
}

func (c *conn) drain(stmt *sqlite3.Stmt, out engine.Rows) error {
	// The first step may prepare the statement again, with other columns.
	more := stmt.Step()
	width := stmt.ColumnCount()
	if width > 0 {
		out.Columns(columnNames(stmt))
	}
	for ; more; more = stmt.Step() {
		row := make([]engine.Value, width)
		for i := range row {
			row[i] = column(stmt, i)
		}
		if err := out.Row(row); err != nil {
			return err
		}
	}
	if err := stmt.Err(); err != nil {
		return sqlError("", err)
	}
	return nil
}

func columnNames(stmt *sqlite3.Stmt) []string {
	names := make([]string, stmt.ColumnCount())
	for i := range names {
		names[i] = stmt.ColumnName(i)
	}
	return names
}

func column(stmt *sqlite3.Stmt, i int) engine.Value {
	switch stmt.ColumnType(i) {
	case sqlite3.INTEGER:
		n := stmt.ColumnInt64(i)
		return engine.Value{Kind: engine.Int, Int: n, Text: strconv.FormatInt(n, 10)}
	case sqlite3.FLOAT:
		return sqlitefamily.Real(stmt.ColumnFloat(i))
	case sqlite3.TEXT:
		return sqlitefamily.Text(stmt.ColumnText(i), func() string { return stmt.ColumnDeclType(i) })
	case sqlite3.BLOB:
		return engine.Value{Kind: engine.Blob, Text: string(stmt.ColumnRawBlob(i))}
	default:
		return engine.Value{}
	}
}

// sqlError recovers SQLite's own message from the driver's, which is
// "sqlite3: TEXT OF THE CODE: MESSAGE" with that text cut from the message.
func sqlError(prefix string, err error) error {
	var code sqlite3.ExtendedErrorCode
	if !errors.As(err, &code) || code.Code() == sqlite3.IOERR || code.Code() == sqlite3.INTERRUPT {
		return err
	}
	message := strings.TrimPrefix(code.Error(), "sqlite3: ")
	if rest, ok := strings.CutPrefix(err.Error(), code.Error()+": "); ok {
		if strings.HasPrefix(rest, " ") {
			rest = message + rest
		}
		message = rest
	}
	return sqlitefamily.Error(prefix+message, int(code))
}

func (c *conn) Close() error {
	c.locks.release()
	return c.raw.Close()
}
