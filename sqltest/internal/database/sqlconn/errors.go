package sqlconn

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
)

var losses = []error{driver.ErrBadConn, sql.ErrConnDone, io.EOF, io.ErrUnexpectedEOF, net.ErrClosed, context.Canceled, context.DeadlineExceeded}

// judge says what a statement's error was. Drivers have no common way to tell
// rejected SQL from a lost connection, so it is a rejection only if the
// connection can be shown to be alive after it.
func (c *Conn) judge(ctx context.Context, statement string, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err == nil {
		return nil
	}
	_, network := errors.AsType[*net.OpError](err) // not net.Error, which some SQL errors implement
	switch {
	case network || slices.ContainsFunc(losses, func(loss error) bool { return errors.Is(err, loss) }):
	case strings.HasPrefix(err.Error(), "sql: "): // from database/sql itself
		return errors.New(engine.HidePasswords(err.Error()))
	case c.alive(ctx):
		return c.rejection(c.phase(ctx, statement), err)
	case ctx.Err() != nil:
		return context.Cause(ctx)
	}
	return errors.New("the connection was lost: " + engine.HidePasswords(err.Error()))
}

func (c *Conn) alive(ctx context.Context) bool {
	var pings bool
	err := c.session.Raw(func(raw any) error {
		_, pings = raw.(driver.Pinger)
		return nil
	})
	switch {
	case err != nil:
		return false
	case pings:
		return c.session.PingContext(ctx) == nil
	}
	// For such a driver, PingContext succeeds without asking.
	return c.session.QueryRowContext(ctx, "SELECT 1").Scan(new(any)) == nil
}

// phase returns the prefix that the format gives an SQLite statement which cannot be prepared.
func (c *Conn) phase(ctx context.Context, statement string) string {
	if c.dialect != engine.SQLite {
		return ""
	}
	prepared, err := c.session.PrepareContext(ctx, statement)
	if err != nil {
		return "Parse error: "
	}
	_ = prepared.Close() //nolint:sqlclosecheck // it is not used
	return ""
}

// rejection reads err by the names of its fields, on which most drivers agree.
// Message is the database's text, without the driver's prefix and code.
func (c *Conn) rejection(prefix string, err error) *engine.Error {
	message := prefix + cmp.Or(field(err, "Message"), err.Error())
	code := cmp.Or(field(err, "ExtendedCode"), field(err, "Number"), field(err, "Code"))
	if number, err := strconv.Atoi(code); err == nil && c.dialect == engine.SQLite {
		return sqlitefamily.Error(message, number)
	}
	return &engine.Error{Message: message, Code: code, Class: field(err, "SQLState"), Detail: field(err, "Detail"), Hint: field(err, "Hint")}
}

// field returns the first field or getter of a name in err's chain, if it is text or a number.
func field(err error, name string) string {
	for ; err != nil; err = errors.Unwrap(err) {
		switch f := member(reflect.ValueOf(err), name); {
		case !f.IsValid() || f.IsZero():
		case f.Kind() == reflect.String:
			return f.String()
		case f.CanInt():
			return strconv.FormatInt(f.Int(), 10)
		case f.CanUint():
			return strconv.FormatUint(f.Uint(), 10)
		case f.Type() == reflect.TypeFor[[5]byte]():
			return fmt.Sprintf("%s", f)
		}
	}
	return ""
}

func member(v reflect.Value, name string) reflect.Value {
	var getter reflect.Value
	// With a name that is no constant, the linker would keep every method of the program.
	switch name {
	case "ExtendedCode":
		getter = v.MethodByName("ExtendedCode")
	case "Code":
		getter = v.MethodByName("Code")
	}
	if getter.IsValid() && getter.Type().NumIn() == 0 && getter.Type().NumOut() == 1 {
		return getter.Call(nil)[0]
	}
	if fields := reflect.Indirect(v); fields.Kind() == reflect.Struct {
		return fields.FieldByName(name)
	}
	return reflect.Value{}
}
