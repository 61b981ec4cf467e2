package cli

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

// Under the name tursodb, the test binary is a stand-in for Turso's shell: embedded
// SQLite behind that shell's commands and output, as its source has them.
func TestMain(m *testing.M) {
	if name := filepath.Base(os.Args[0]); strings.HasPrefix(name, "tursodb") {
		standIn(name == "tursodb")
		return
	}
	m.Run()
}

type listShell struct {
	db      engine.Conn
	headers bool
	null    string
	args    []engine.Arg
}

func standIn(hasParameters bool) {
	if os.Args[1] == "--help" {
		fmt.Println("--experimental-views\n--experimental-encryption")
		return
	}
	if !slices.Equal(os.Args[1:], []string{"--quiet", "--output-mode", "list", "--experimental-views", ":memory:"}) {
		panic(os.Args)
	}
	e, _ := engine.Lookup("sqlite")
	db, _ := e.Open(context.Background(), engine.Spec{})
	s := &listShell{db: db}
	pending := ""
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		switch line := lines.Text(); {
		case pending == "" && strings.HasPrefix(line, "."):
			if hasParameters || !strings.HasPrefix(line, ".parameter") {
				s.command(strings.SplitN(line, " ", 4))
			}
		case strings.HasSuffix(line, ";"):
			s.run(pending + line)
			pending = ""
		default:
			pending += line + "\n"
		}
	}
}

func (s *listShell) command(words []string) {
	last, _ := strconv.Unquote(words[len(words)-1])
	switch {
	case words[0] == ".headers":
		s.headers = words[1] == "on"
	case words[0] == ".nullvalue":
		s.null = words[1]
	case words[0] == ".read":
		text, _ := os.ReadFile(last)
		s.run(string(text))
	case words[1] == "set":
		v, _ := parseLiteral(last)
		s.args = append(s.args, engine.Arg{Name: words[2], Value: v})
	case words[1] == "list":
		for _, arg := range s.args {
			fmt.Println(arg.Name, "=", arg.Value.Text)
		}
	case words[1] == "clear":
		s.args = nil
	}
}

func (s *listShell) run(sql string) {
	var got compare.Result
	err := s.db.Run(context.Background(), engine.Query{SQL: sql, Args: s.args}, &got)
	if s.headers && len(got.Rows) > 0 {
		fmt.Println(strings.Join(got.Names, "|"))
	}
	for _, line := range got.Lines(s.null) {
		fmt.Println(line)
	}
	if err != nil && strings.HasPrefix(err.Error(), "Parse") {
		// The real one wraps long messages.
		fmt.Printf("  × %s\n   ╭────\n\n", strings.Replace(err.Error(), "such ", "such\n  │ ", 1))
	} else if err != nil {
		fmt.Println("Error: Runtime error:", err)
	}
}

func standInEngine(t *testing.T, name string) engine.Engine {
	self, err := os.Executable()
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.Symlink(self, path))
	return newEngine(t, path)
}

func TestTursodb(t *testing.T) {
	e := standInEngine(t, "tursodb")
	db := enginecheck.Open(t, e, engine.Spec{})

	row := enginecheck.Run(t, db, "SELECT 1 +\n 2, -- three\n 2.0 AS r, NULL AS z, '007' AS s, ?1 AS p", engine.Arg{Value: govalue.Text("it's \"\\")}).First()
	assert.Equal(t, []string{"1 + 2", "r", "z", "s", "p"}, row.Names)
	assert.Equal(t, []engine.Value{govalue.Int(3), {Kind: engine.Real, Real: 2, Text: "2.0"}, {}, govalue.Text("007"), govalue.Text("it's \"\\")}, row.Values)

	assert.Equal(t, "a|b|NULL\nc\nd|NULL", enginecheck.Output(t, db, "SELECT 'a|b', NULL; SELECT 'c\nd', ?1;"))
	assert.NotContains(t, enginecheck.Run(t, db, "SELECT 'a|b' AS x, 'c' AS y").First().Names, "y", "a name is on the wrong cell")
	assert.Equal(t, "x|y\nd|e", enginecheck.Output(t, db, ".headers on\nSELECT 'd' AS x, 'e' AS y;\n.headers off"))

	assert.Equal(t, "Parse error: no such table: t", enginecheck.Rejection(t, db, "SELECT * FROM t"))
	assert.Equal(t, "integer overflow", enginecheck.Rejection(t, db, "SELECT abs(column1) FROM (VALUES (1), (-9223372036854775808))"))

	_, err := e.Open(t.Context(), engine.Spec{Connections: 1})
	enginecheck.Fault(t, err, "cannot share a file")
}

func TestTursodbWithoutParameters(t *testing.T) {
	db := enginecheck.Open(t, standInEngine(t, "tursodb-old"), engine.Spec{})
	err := db.Run(t.Context(), engine.Query{SQL: "SELECT ?1", Args: []engine.Arg{{Name: "id", Value: govalue.Int(1)}}}, &compare.Result{})
	enginecheck.Fault(t, err, "cannot bind $id")
}
