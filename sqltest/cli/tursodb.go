package cli

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// tursodb is Turso's shell. It has no mode that quotes, and prints errors among
// the rows. So its output comes through exactly, but kinds are read from the print.
type tursodb struct {
	features []string
}

var featureFlag = regexp.MustCompile(`--experimental-(?:attach|custom-types|generated-columns|index-method|strict|triggers|vacuum|views|without-rowid)\b`)

func (t *tursodb) examine(ctx context.Context, p *program) error {
	help, err := exec.CommandContext(ctx, p.path, "--help").Output()
	if err != nil {
		return fmt.Errorf("--help: %w", err)
	}
	// A flag that this version does not know would be an error.
	t.features = slices.Compact(slices.Sorted(slices.Values(featureFlag.FindAllString(string(help), -1))))

	c, err := p.start(ctx, options{path: ":memory:"})
	if err != nil {
		return err
	}
	defer c.Close()
	var got compare.Result
	if err := c.Run(ctx, engine.Query{SQL: "SELECT 1 AS a, NULL AS b;"}, &got); err != nil {
		return err
	}
	known := slices.Equal(got.Names, []string{"a", "b"}) && slices.Equal(got.Lines("-"), []string{"1|-"})
	for _, bad := range []string{"SELECT x;", "SELECT abs(-9223372036854775808);"} {
		rejected := rejection.Is(c.Run(ctx, engine.Query{SQL: bad}, engine.Discard))
		known = known && rejected
	}
	if !known {
		return errors.New("it prints values or errors in a form that is not known here")
	}
	return nil
}

func null(c *conn) string { return "null" + c.marker }

func (t *tursodb) launch(c *conn) ([]string, string) {
	args := append([]string{"--quiet", "--output-mode", "list"}, t.features...)
	if c.options.readOnly {
		args = append(args, "--readonly")
	}
	return append(args, c.options.path), ".nullvalue " + null(c) + "\n"
}

func (*tursodb) ask(c *conn, lines string) error {
	return c.send(lines + ".headers off\nSELECT '" + c.marker + "';\n")
}

func (t *tursodb) command(c *conn, lines string) (string, error) {
	if err := t.ask(c, lines); err != nil {
		return "", err
	}
	return c.rest()
}

func (t *tursodb) bind(c *conn, args []engine.Arg) error {
	var lines strings.Builder
	for i, arg := range args {
		if arg.Value.Kind != engine.Blob && strings.Contains(arg.Value.Text, "\x00") {
			return fmt.Errorf("tursodb cannot bind $%s, which holds a NUL character", arg.Name)
		}
		fmt.Fprintf(&lines, ".parameter set ?%d %s\n", i+1, argument(literal(arg.Value)))
	}
	// A parameter that was not set would be NULL, with no error.
	listing, err := t.command(c, lines.String()+".parameter list\n")
	for i := 0; i < len(args) && err == nil; i++ {
		if !strings.Contains(listing, fmt.Sprintf("?%d = ", i+1)) {
			err = fmt.Errorf("this tursodb cannot bind $%s: it needs the .parameter command", args[i].Name)
		}
	}
	return err
}

func (t *tursodb) query(_ context.Context, c *conn, q engine.Query, out engine.Rows) error {
	statement, headed := oneLine(q.SQL)
	input, err := c.input(statement)
	if err != nil {
		return err
	}
	if len(q.Args) > 0 {
		if err := t.bind(c, q.Args); err != nil {
			return err
		}
		input += ".parameter clear\n"
	}
	if headed {
		input = ".headers on\n" + input
	}
	if err := t.ask(c, input); err != nil {
		return err
	}
	return readList(c, headed, out)
}

// oneLine takes the line breaks out of a query, so that its columns' names fit on one line,
// and reports whether they do. The text of the schema, which is stored, is left alone.
func oneLine(statement string) (string, bool) {
	var text strings.Builder
	done := 0
	for t := range sqltext.Tokens(engine.SQLite, statement) {
		if strings.Contains(t.Text, "\n") || t.Offset == 0 && (t.Is("create") || t.Is("alter")) {
			return statement, false
		}
		gap := statement[done:t.Offset]
		if strings.Contains(gap, "\n") {
			gap = " "
		}
		text.WriteString(gap + t.Text)
		done = t.End()
	}
	return text.String(), true
}

// reportStart opens the report of a statement that could not be prepared. A code may stand above it.
var reportStart = regexp.MustCompile(`^(?:(?:\w+::)+\w+\n\n)?  [×x] `)

// reportLine continues its message.
var reportLine = regexp.MustCompile(`\n  [│|] `)

func readList(c *conn, headed bool, out engine.Rows) error {
	var names []string
	for first := true; ; first = false {
		line, err := c.line()
		if line == "" {
			return err
		}
		isReport := first && (reportStart.MatchString(line) || strings.HasPrefix(line, "turso_parser::"))
		if isReport || strings.HasPrefix(line, "Error: ") || line == "database is busy\n" {
			rest, err := c.rest()
			if err != nil {
				return err
			}
			if !isReport {
				return sqlitefamily.TursoError(strings.TrimPrefix(line, "Error: ")+rest, false)
			}
			message, _, _ := strings.Cut(reportLine.ReplaceAllString(reportStart.ReplaceAllString(line+rest, ""), " "), "\n")
			return sqlitefamily.TursoError(message, true)
		}
		cells := strings.Split(strings.TrimSuffix(line, "\n"), "|")
		if first && headed {
			names = cells
			out.Columns(names)
			continue
		}
		// If a value holds a "|" or a line break, the cells do not line up with the names.
		// Numbered from then on, none is taken for another column.
		if len(cells) != len(names) {
			names = numbers(len(cells))
			out.Columns(names)
		}
		if err := out.Row(guessKinds(c, cells)); err != nil {
			return c.abandon(err)
		}
	}
}

func numbers(count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = strconv.Itoa(i + 1)
	}
	return names
}

// guessKinds takes a cell for a number if that number prints so.
func guessKinds(c *conn, cells []string) []engine.Value {
	row := make([]engine.Value, len(cells))
	for i, cell := range cells {
		n, _ := strconv.ParseInt(cell, 10, 64)
		f, _ := strconv.ParseFloat(cell, 64)
		for _, v := range []engine.Value{govalue.Text(cell), sqlitefamily.Real(f), govalue.Int(n)} {
			if v.Text == cell && cell != null(c) {
				row[i] = v
			}
		}
	}
	return row
}
