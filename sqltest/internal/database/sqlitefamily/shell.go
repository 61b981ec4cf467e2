package sqlitefamily

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Shell is the dot commands of one connection.
type Shell struct {
	// Query runs one statement on the connection.
	Query func(q engine.Query, out engine.Rows) error
	// Configure sets an option of .dbconfig, such as "dqs_dml".
	Configure func(option string, on bool) error

	headers bool
}

// IsCommand reports whether a statement, as sqltext.Split gives it, is a dot command.
func IsCommand(statement string) bool { return strings.HasPrefix(statement, ".") }

// Command runs a dot command. A command that is wrong is a fault of the test,
// not an SQL error, so it cannot satisfy "expect error".
func (s *Shell) Command(line string, out engine.Rows) error {
	words := strings.Fields(strings.TrimSuffix(line, ";"))
	name, args := words[0], words[1:]
	switch {
	case (name == ".headers" || name == ".header") && len(args) == 1:
		var err error
		s.headers, err = parseSwitch(args[0])
		return err
	case name == ".dbconfig" && len(args) == 2:
		on, err := parseSwitch(args[1])
		if err != nil {
			return err
		}
		return s.Configure(args[0], on)
	case name == ".schema" && len(args) <= 1:
		return s.Query(matching(`SELECT sql || ';' FROM sqlite_schema WHERE sql NOT NULL AND tbl_name LIKE ?1 ORDER BY rowid`, args), out)
	case name == ".tables" && len(args) <= 1:
		return s.Query(matching(`SELECT names FROM (SELECT group_concat(name, ' ') AS names FROM (
			SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\' AND name LIKE ?1
			ORDER BY name)) WHERE names NOT NULL`, args), out)
	}
	return fmt.Errorf("cannot run %q: the dot commands are .headers on|off, .dbconfig OPTION on|off, .schema [TABLE] and .tables [TABLE]", line)
}

func matching(sql string, args []string) engine.Query {
	pattern := "%"
	if len(args) > 0 {
		pattern = strings.Trim(args[0], `'"`)
	}
	return engine.Query{SQL: sql, Args: []engine.Arg{{Name: "1", Value: engine.Value{Kind: engine.Text, Text: pattern}}}}
}

func parseSwitch(word string) (bool, error) {
	i := slices.Index([]string{"off", "no", "0", "on", "yes", "1"}, strings.ToLower(word))
	if i < 0 {
		return false, fmt.Errorf("a dot command takes on or off here, not %q", word)
	}
	return i >= 3, nil
}

// Rows returns where a statement's rows go: out, after a row of names if .headers is on.
func (s *Shell) Rows(out engine.Rows) engine.Rows {
	if !s.headers {
		return out
	}
	return &headed{out: out}
}

type headed struct {
	out     engine.Rows
	pending []engine.Value
}

func (h *headed) Columns(names []string) {
	h.out.Columns(names)
	h.pending = make([]engine.Value, len(names))
	for i, name := range names {
		h.pending[i] = engine.Value{Kind: engine.Text, Text: name}
	}
}

func (h *headed) Row(values []engine.Value) error {
	// As in the shell, a statement with no rows prints no header.
	if header := h.pending; header != nil {
		h.pending = nil
		if err := h.out.Row(header); err != nil {
			return err
		}
	}
	return h.out.Row(values)
}
