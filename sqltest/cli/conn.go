package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/child"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A flavor is how one kind of shell is spoken to.
type flavor interface {
	// examine learns the habits of the program, or finds it unfit.
	examine(ctx context.Context, p *program) error
	// launch returns the arguments of the program, and the dot commands to start with.
	launch(c *conn) (args []string, commands string)
	// command runs dot commands, and returns what they print.
	command(c *conn, lines string) (string, error)
	// query runs one statement.
	query(ctx context.Context, c *conn, q engine.Query, out engine.Rows) error
}

type options struct {
	path     string
	readOnly bool
	// shared is set if there may be other connections, whose locks are then waited for.
	shared bool
}

// conn is one process of the shell.
type conn struct {
	program *program
	options options
	process *child.Process
	// marker ends each answer. No SQL can know it.
	marker string
	shell  sqlitefamily.Shell
	lock   sqlitefamily.Busy
	// spool is a file for SQL that cannot be typed in.
	spool string
	// gone says why the process can no longer be used.
	gone error
}

var errKilled = errors.New("the shell was killed to end an earlier query")

func (p *program) start(ctx context.Context, opts options) (*conn, error) {
	c := &conn{program: p, options: opts, marker: "sqltest" + rand.Text()}
	c.shell.Configure = c.configure
	args, commands := p.flavor.launch(c)
	process, err := child.Start(exec.Command(p.path, args...)) //nolint:noctx // it outlives the call
	if err != nil {
		return nil, err
	}
	c.process = process
	err = c.guarded(ctx, func() error {
		if _, err := p.flavor.command(c, commands); err != nil || opts.path == ":memory:" {
			return err
		}
		// Found out now, a file that is no database cannot pass for an expected error.
		return p.flavor.query(ctx, c, engine.Query{SQL: "SELECT 1 FROM sqlite_schema LIMIT 0;"}, engine.Discard)
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot open the database: %s", err.Error()), c.Close())
	}
	return c, nil
}

// guarded calls work, and kills the shell if ctx ends meanwhile.
func (c *conn) guarded(ctx context.Context, work func() error) error {
	if c.gone != nil {
		return c.gone
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	stop := c.process.Watch(ctx)
	err := work()
	if !stop() {
		return c.abandon(context.Cause(ctx))
	}
	return err
}

// abandon kills a shell whose answer will not be read to its end, and returns why.
func (c *conn) abandon(why error) error {
	c.process.Kill()
	c.gone = errKilled
	return why
}

// lost is the error for a shell whose streams have ended.
func (c *conn) lost() error {
	c.gone = fmt.Errorf("%s ended unexpectedly: %w", filepath.Base(c.program.path), c.process.Lost())
	return c.gone
}

func (c *conn) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	c.shell.Query = func(q engine.Query, out engine.Rows) error { return c.program.flavor.query(ctx, c, q, out) }
	return c.guarded(ctx, func() error {
		if strings.IndexByte(q.SQL, 0) >= 0 {
			return errors.New("the SQL holds a NUL character, which a shell cannot read")
		}
		for statement := range sqltext.Split(engine.SQLite, q.SQL) {
			var err error
			// A file's dot commands never reach the shell: they could change how it prints, or run programs.
			if sqlitefamily.IsCommand(statement) {
				err = c.shell.Command(statement, out)
			} else {
				err = c.shell.Query(engine.Query{SQL: statement, Args: q.Args}, c.shell.Rows(out))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

var optionName = regexp.MustCompile(`^\w+$`)

func (c *conn) configure(option string, on bool) error {
	if !optionName.MatchString(option) {
		return fmt.Errorf(".dbconfig has no option %q", option)
	}
	state := map[bool]string{true: "on", false: "off"}[on]
	_, err := c.program.flavor.command(c, ".dbconfig "+option+" "+state+"\n")
	return err
}

func (c *conn) checkpoint(ctx context.Context) error {
	return c.Run(ctx, engine.Query{SQL: "PRAGMA wal_checkpoint(TRUNCATE);"}, engine.Discard)
}

func (c *conn) send(text string) error {
	if _, err := io.WriteString(c.process.In, text); err != nil {
		return c.lost()
	}
	return nil
}

// line returns the next line of output with its line break, or "" for the marker.
func (c *conn) line() (string, error) {
	line, err := c.process.Out.ReadString('\n')
	if err != nil {
		return "", c.lost()
	}
	if strings.TrimRight(line, "\r\n") == c.marker {
		return "", nil
	}
	return line, nil
}

// rest returns the output up to the marker.
func (c *conn) rest() (string, error) {
	var text strings.Builder
	for {
		line, err := c.line()
		if line == "" {
			return text.String(), err
		}
		text.WriteString(line)
	}
}

// input returns the lines that make the shell run statement at once. Typed in, one that
// lacks its end would swallow the marker, so such a one is read from a file.
func (c *conn) input(statement string) (string, error) {
	const next = "SELECT"
	if pieces := slices.Collect(sqltext.Split(engine.SQLite, statement+"\n"+next)); pieces[len(pieces)-1] == next {
		return statement + "\n", nil
	}
	if c.spool == "" {
		f, err := os.CreateTemp("", "sqltest-*.sql")
		if err != nil {
			return "", err
		}
		c.spool = f.Name()
		if err := f.Close(); err != nil {
			return "", err
		}
	}
	return ".read " + argument(c.spool) + "\n", os.WriteFile(c.spool, []byte(statement), 0o600)
}

var argumentEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`)

// argument quotes text for a dot command.
func argument(text string) string { return `"` + argumentEscapes.Replace(text) + `"` }

func quoted(text string) string { return sqltext.QuoteString(engine.SQLite, text) }

func (c *conn) Close() error {
	c.process.Finish()
	if spool := c.spool; spool != "" {
		c.spool = ""
		return os.Remove(spool)
	}
	return nil
}
