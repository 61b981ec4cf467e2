package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// sqlite3 is SQLite's shell. It prints rows as SQL literals, and errors on standard error.
type sqlite3 struct {
	// dropsCR is set if it reads CR LF as LF, even inside a string.
	dropsCR bool
}

// lockWait is how long the shell itself waits for a lock, at each try.
const lockWait = 10 * time.Millisecond

func (*sqlite3) launch(c *conn) ([]string, string) {
	args := []string{"-batch", "-init", os.DevNull}
	if c.options.readOnly {
		args = append(args, "-readonly")
	}
	// Only ".stats 2" shows the columns of a result that has no rows.
	commands := ".mode quote\n.headers on\n.explain off\n.stats 2\n"
	if runtime.GOOS == "windows" {
		commands += ".binary on\n"
	}
	if c.options.shared {
		commands += fmt.Sprintf(".timeout %d\n", lockWait.Milliseconds())
	}
	return append(args, c.options.path), commands
}

// examine tries all that the engine relies on, since the shell's output changes between versions.
func (s *sqlite3) examine(ctx context.Context, p *program) error {
	c, err := p.start(ctx, options{path: ":memory:"})
	if err != nil {
		return err
	}
	defer c.Close()
	var lineEnd, echo, none compare.Result
	if err := c.Run(ctx, engine.Query{SQL: "SELECT length('\r\n');"}, &lineEnd); err != nil {
		return err
	}
	s.dropsCR = reflect.DeepEqual(lineEnd.First().Values, []engine.Value{govalue.Int(1)})

	values := []engine.Value{govalue.Text("'é'|,\\\r\n\x01"), sqlitefamily.Real(1.0 / 3), {Kind: engine.Blob, Text: "\x00"}, {}}
	q := engine.Query{SQL: "SELECT ?1, ?2, ?3, ?4;"}
	for _, v := range values {
		q.Args = append(q.Args, engine.Arg{Value: v})
	}
	if err := errors.Join(c.Run(ctx, q, &echo), c.Run(ctx, engine.Query{SQL: "SELECT 1 AS n WHERE 0;"}, &none)); err != nil {
		return err
	}
	rejection := c.Run(ctx, engine.Query{SQL: "SELECT x;"}, engine.Discard)
	if !reflect.DeepEqual(echo.First().Values, values) || !reflect.DeepEqual(none.Names, []string{"n"}) ||
		!reflect.DeepEqual(rejection, sqlitefamily.Error("Parse error: no such column: x", codeError)) {
		return errors.New("it prints values or errors in a form that is not known here; sqlite3 must be 3.38 or later")
	}
	return nil
}

// ask sends lines, then what marks the end of the answer on both streams. The second is an unknown command.
func (*sqlite3) ask(c *conn, lines string) error {
	return c.send(lines + ".print " + c.marker + "\n." + c.marker + "\n")
}

func (*sqlite3) complaints(c *conn) (string, error) {
	text, err := c.process.Complaints(c.marker)
	if err != nil {
		return "", c.lost()
	}
	return strings.TrimRight(text, "\r\n"), nil
}

func (s *sqlite3) command(c *conn, lines string) (string, error) {
	if err := s.ask(c, lines); err != nil {
		return "", err
	}
	output, err := c.rest()
	if err != nil {
		return "", err
	}
	complaint, err := s.complaints(c)
	if complaint != "" {
		err = errors.New(complaint)
	}
	return output, err
}

func (s *sqlite3) query(ctx context.Context, c *conn, q engine.Query, out engine.Rows) (err error) {
	if len(q.Args) > 0 {
		if _, err := s.command(c, ".parameter init\n"+s.protect(parameterRows(q.Args))+"\n"); err != nil {
			return fmt.Errorf("cannot bind the parameters: %w", err)
		}
		defer func() {
			if c.gone == nil {
				if _, failure := s.command(c, ".parameter clear\n"); failure != nil {
					err = failure
				}
			}
		}()
	}
	input, err := c.input(s.protect(q.SQL))
	if err != nil {
		return err
	}
	defer c.lock.Done()
	for {
		start := time.Now()
		if err := s.ask(c, input); err != nil {
			return err
		}
		printed, emptyColumns, err := readQuoted(c, out)
		if err != nil {
			return err
		}
		complaint, err := s.complaints(c)
		if err != nil {
			return err
		}
		code, err := parseComplaint(complaint)
		// SQLite refuses at once where waiting could not help.
		if code != codeBusy || !c.options.shared || printed || time.Since(start) < lockWait {
			if len(emptyColumns) > 0 {
				out.Columns(emptyColumns)
			}
			return err
		}
		if err := c.lock.Refused(ctx); err != nil {
			return err
		}
	}
}

// parameterRows fills the table that the shell binds parameters from.
func parameterRows(args []engine.Arg) string {
	rows := make([]string, len(args))
	for i, arg := range args {
		rows[i] = fmt.Sprintf("('?%d', %s)", i+1, exactLiteral(arg.Value))
	}
	return "REPLACE INTO temp.sqlite_parameters (key, value) VALUES " + strings.Join(rows, ", ") + ";"
}

func exactLiteral(v engine.Value) string {
	switch {
	case v.Kind == engine.Real:
		return fmt.Sprintf("ieee754_from_blob(x'%016x')", math.Float64bits(v.Real))
	case v.Kind != engine.Blob && (strings.Contains(v.Text, "\x00") || !utf8.ValidString(v.Text)):
		return fmt.Sprintf("CAST(x'%x' AS TEXT)", v.Text)
	}
	return literal(v)
}

func literal(v engine.Value) string {
	switch v.Kind {
	case engine.Null:
		return "NULL"
	case engine.Bool, engine.Int:
		return strconv.FormatInt(v.Int, 10)
	case engine.Real:
		return strings.TrimPrefix(strings.Replace(strconv.FormatFloat(v.Real, 'e', -1, 64), "Inf", "9e999", 1), "+")
	case engine.Blob:
		return fmt.Sprintf("x'%x'", v.Text)
	default:
		return quoted(v.Text)
	}
}

// protect keeps the shell's line reader from changing a statement. It takes
// "go" or "/" alone on a line for a semicolon.
func (s *sqlite3) protect(statement string) string {
	var text strings.Builder
	done := 0
	for t := range sqltext.Tokens(engine.SQLite, statement) {
		if (t.Is("go") || t.Is("/")) && strings.HasSuffix(strings.TrimRight(statement[:t.Offset], " \t\r\f"), "\n") {
			text.WriteString(statement[done:t.Offset] + "/**/")
			done = t.Offset
		}
	}
	text.WriteString(statement[done:])
	if s.dropsCR {
		return strings.ReplaceAll(text.String(), "\r\n", "\r\r\n")
	}
	return text.String()
}

// SQLite's result codes.
const (
	codeError     = 1
	codeBusy      = 5
	codeNoMemory  = 7
	codeInterrupt = 9
	codeIO        = 10
)

// The groups are the phase, the message and the result code. An excerpt of the SQL may follow.
var complaintForm = regexp.MustCompile(`(?s)^(Parse|Runtime) error(?: near line \d+(?: of [^\n]*?)?)?: (.*?)(?: \((\d+)\))?` +
	`(?:\r?\n  [^\n]*\n *(?:\^--- error here|error here ---\^))?$`)

func parseComplaint(complaint string) (code int, err error) {
	if complaint == "" {
		return 0, nil
	}
	m := complaintForm.FindStringSubmatch(complaint)
	if m != nil {
		code, _ = strconv.Atoi(m[3]) // the commonest code is not printed
	}
	switch {
	case m == nil, code == codeNoMemory, code == codeInterrupt, code == codeIO:
		return code, errors.New("the shell failed: " + complaint)
	case m[1] == "Parse":
		return code, sqlitefamily.Error("Parse error: "+m[2], max(code, codeError))
	}
	return code, sqlitefamily.Error(m[2], max(code, codeError))
}
