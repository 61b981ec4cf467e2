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
type Guard interface {
	engine.Conn
	// Begin announces the statements of the next file. Whether its DROP DATABASE
	// is a dump's, and so harmless, depends on the statements that follow it.
	Begin(statements []string)
	// Recall announces statements that have run on this database before, on another connection. Only those that [Lasts] count.
	Recall(statements []string)
}

// None returns a Guard that admits everything, for a database that shares no server.
func None(c engine.Conn) Guard { return unguarded{c} }

type unguarded struct{ engine.Conn }

func (unguarded) Begin([]string)  {}
func (unguarded) Recall([]string) {}

var lasting = regexp.MustCompile(`(?i)\bcreate\s+(or\s+replace\s+)?(user|role|group|procedure)\b|^\s*(use\b|\\c)`)

// Lasts reports whether a statement may change how a Guard judges those of later files.
func Lasts(sql string) bool { return lasting.MatchString(sql) }

// rules are those of one kind of server.
type rules interface {
	// switchesTo returns the database that s makes the current one, or "", and whether that is one of the server's own.
	switchesTo(s statement) (name string, isSystem bool)
	// run refuses one statement, or sends what is to run in its place.
	run(ctx context.Context, q engine.Query, out engine.Rows) error
}

// A guard is what all servers' guards have in common.
type guard struct {
	engine.Conn
	rules   rules
	dialect engine.Dialect
	// namesQuery gives the test's database, and then the others that a name can reach.
	namesQuery string
	// databaseWords are those that mean a database after CREATE.
	databaseWords []string

	// own is the test's database, and dumped is the name that the scripts have for it, if any.
	own, dumped string
	// others are the server's other databases, in lower case.
	others map[string]bool
	// accounts are the users and roles that the scripts create, in lower case.
	accounts map[string]bool
	// isDump says that the current script has the marks of a dump.
	isDump bool
	// created says that a script has had its CREATE DATABASE.
	created bool
}

// newAccounts reads text and not tokens, since a role is often made inside a string or a DO block.
var newAccounts = regexp.MustCompile("(?i)\\bcreate\\s+(?:or\\s+replace\\s+)?(?:user|role|group)\\s+(?:if\\s+not\\s+exists\\s+)?['\"`]*([^\\s'\"`@;,]+)")

func (g *guard) Begin(statements []string) {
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
		name, isSystem := g.rules.switchesTo(s)
		g.isDump = g.isDump || name != "" || strings.Contains(sql, "@OLD_") || strings.Contains(sql, "@MYSQLDUMP_")
		if g.dumped == "" && !isSystem {
			g.dumped = name
		}
		inHeader = s.fitsHeader(g.databaseWords)
	}
}

func (g *guard) Recall(statements []string) {
	for _, sql := range statements {
		g.Begin([]string{sql})
	}
}

func (g *guard) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if err := g.locate(ctx); err != nil {
		return err
	}
	for sql := range sqltext.Split(g.dialect, q.SQL) {
		if err := g.rules.run(ctx, engine.Query{SQL: sql, Args: q.Args}, out); err != nil {
			return err
		}
	}
	return nil
}

// locate learns the names of the databases, once.
func (g *guard) locate(ctx context.Context) error {
	if g.others != nil {
		return nil
	}
	names, err := g.query(ctx, g.namesQuery)
	if err != nil {
		return fmt.Errorf("asking for the database's name: %w", err)
	}
	g.own, g.others = names[0], map[string]bool{}
	for _, name := range names[1:] {
		g.others[strings.ToLower(name)] = true
	}
	return nil
}

func (g *guard) isOurs(database string) bool {
	return database != "" && (database == g.own || database == g.dumped)
}

// checkDrop admits a dump's DROP DATABASE, which is not run, if running it would make no difference.
func (g *guard) checkDrop(ctx context.Context, countTables string) error {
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
func (g *guard) checkAccounts(s statement, i int) error {
	for i = s.Skip(i, "if", "exists"); i < s.Len(); i++ {
		if name := s.Name(i); !g.accounts[strings.ToLower(name)] {
			return fmt.Errorf("this would change the account %s, which belongs to the whole server and which no migration creates", name)
		}
		for i < s.Len() && !s.Is(i, ",") {
			if s.Is(i, ";") {
				return nil
			}
			i++
		}
	}
	return nil
}

// query returns the cells of all rows.
func (g *guard) query(ctx context.Context, sql string) ([]string, error) {
	var got cells
	err := g.Conn.Run(ctx, engine.Query{SQL: sql}, &got)
	if err == nil && len(got) == 0 {
		err = errors.New("the server gave no row for: " + sql)
	}
	return got, err
}

func (g *guard) exec(ctx context.Context, sql string) error {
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
