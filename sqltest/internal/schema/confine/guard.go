package confine

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Guard is the connection that runs all the migrations and fixtures of one database.
// It passes dialects other than MySQL and PostgreSQL through.
type Guard struct {
	engine.Conn
	dialect engine.Dialect
	// own is the test's database, and dumped is the name that the scripts have for it, if any.
	own, dumped string
	// others are the server's other databases, in lower case. Only MySQL's names can reach them.
	others map[string]bool
	// accounts are the users and roles that the scripts create, in lower case.
	accounts map[string]bool
	// isDump says that the current script has the marks of a dump.
	isDump bool
	// created says that a script has had its CREATE DATABASE.
	created bool
	// commits says that a procedure of the scripts may end its transaction.
	commits bool
}

// New returns a Guard that sends what it admits to c.
func New(dialect engine.Dialect, c engine.Conn) *Guard {
	return &Guard{Conn: c, dialect: dialect, accounts: map[string]bool{}}
}

func (g *Guard) applies() bool { return g.dialect == engine.MySQL || g.dialect == engine.PostgreSQL }

// newAccounts reads text and not tokens, since a role is often made inside a string or a DO block.
var newAccounts = regexp.MustCompile("(?i)\\bcreate\\s+(?:or\\s+replace\\s+)?(?:user|role|group)\\s+(?:if\\s+not\\s+exists\\s+)?['\"`]*([^\\s'\"`@;,]+)")

// Begin announces the statements of the next file. Whether its DROP DATABASE
// is a dump's, and so harmless, depends on the statements that follow it.
func (g *Guard) Begin(statements []string) {
	if !g.applies() {
		return
	}
	g.isDump = false
	inHeader := true
	for _, sql := range statements {
		if carriesRows(g.dialect, sql) {
			inHeader = false
			continue
		}
		for _, match := range newAccounts.FindAllStringSubmatch(sql, -1) {
			g.accounts[strings.ToLower(match[1])] = true
		}
		if !inHeader {
			continue
		}
		s := read(g.dialect, sql)
		name := s.switchesTo()
		g.isDump = g.isDump || name != "" || strings.Contains(sql, "@OLD_") || strings.Contains(sql, "@MYSQLDUMP_")
		if g.dumped == "" && (g.dialect != engine.MySQL || !isSystemSchema(name)) {
			g.dumped = name
		}
		inHeader = s.fitsHeader()
	}
}

// Run implements [engine.Conn].
func (g *Guard) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if !g.applies() {
		return g.Conn.Run(ctx, q, out)
	}
	if err := g.locate(ctx); err != nil {
		return err
	}
	for sql := range sqltext.Split(g.dialect, q.SQL) {
		if err := g.run(ctx, sql, q.Args, out); err != nil {
			return err
		}
	}
	return nil
}

func (g *Guard) run(ctx context.Context, sql string, args []engine.Arg, out engine.Rows) error {
	if g.dialect == engine.PostgreSQL {
		return g.runPostgres(ctx, engine.Query{SQL: sql, Args: args}, out)
	}
	admitted, err := g.admitMySQL(ctx, read(g.dialect, sql))
	if err != nil || admitted == "" {
		return err
	}
	if len(args) == 0 {
		admitted = sqltext.Whole(g.dialect, admitted)
	}
	return g.Conn.Run(ctx, engine.Query{SQL: admitted, Args: args}, out)
}

// locate learns the names of the databases, once.
func (g *Guard) locate(ctx context.Context) error {
	if g.others != nil {
		return nil
	}
	sql := "SELECT pg_catalog.current_database()"
	if g.dialect == engine.MySQL {
		sql = "SELECT DATABASE(); SHOW DATABASES"
	}
	names, err := g.query(ctx, sql)
	if err != nil {
		return fmt.Errorf("asking for the database's name: %w", err)
	}
	g.own, g.others = names[0], map[string]bool{}
	for _, name := range names[1:] {
		g.others[strings.ToLower(name)] = true
	}
	return nil
}

func (g *Guard) isOurs(database string) bool {
	return database != "" && (database == g.own || database == g.dumped)
}

// checkDrop admits a dump's DROP DATABASE, which is not run, if running it would make no difference.
func (g *Guard) checkDrop(ctx context.Context, countTables string) error {
	count, err := g.query(ctx, countTables)
	if err != nil {
		return err
	}
	if count[0] != "0" {
		return errors.New("this drops the database with the tables that earlier migrations made; put the dump first, or leave those migrations out")
	}
	g.created = false
	return nil
}

// checkAccounts refuses to change or drop the accounts that are listed from token i on, unless the scripts create them.
func (g *Guard) checkAccounts(s statement, i int) error {
	for i = s.skip(i, "if", "exists"); i < len(s.tokens); i++ {
		if name := s.name(i); !g.accounts[strings.ToLower(name)] {
			return fmt.Errorf("this would change the account %s, which belongs to the whole server and which no migration creates", name)
		}
		for i < len(s.tokens) && !s.is(i, ",") {
			if s.is(i, ";") {
				return nil
			}
			i++
		}
	}
	return nil
}

// query returns the cells of all rows.
func (g *Guard) query(ctx context.Context, sql string) ([]string, error) {
	var got cells
	err := g.Conn.Run(ctx, engine.Query{SQL: sql}, &got)
	if err == nil && len(got) == 0 {
		err = errors.New("the server gave no row for: " + sql)
	}
	return got, err
}

func (g *Guard) exec(ctx context.Context, sql string) error {
	return g.Conn.Run(ctx, engine.Query{SQL: sql}, &cells{})
}

type cells []string

func (*cells) Columns([]string) {}

func (c *cells) Row(values []engine.Value) error {
	for _, v := range values {
		*c = append(*c, v.Text)
	}
	return nil
}

const onlyOwn = "; a migration or a fixture may change only the test's own database"

func otherDatabase(name string) error {
	if name == "" {
		return errors.New("this would change another database" + onlyOwn)
	}
	return errors.New("this reaches into the database " + name + onlyOwn)
}

func wholeServer(what string) error {
	return errors.New(strings.ToUpper(what) + " would change the whole server" + onlyOwn)
}
