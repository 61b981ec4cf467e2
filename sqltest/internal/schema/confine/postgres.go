package confine

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type postgresGuard struct {
	guard
	// commits says that a procedure of the scripts may end its transaction.
	commits bool
}

// PostgreSQL returns a Guard that sends what it admits to c.
func PostgreSQL(c engine.Conn) Guard {
	g := &postgresGuard{guard: guard{
		Conn: c, dialect: engine.PostgreSQL, accounts: map[string]bool{},
		namesQuery: "SELECT pg_catalog.current_database()", databaseWords: []string{"database"},
	}}
	g.rules = g
	return g
}

// connectionString is how pg_dump writes a name that needs quotes.
var connectionString = regexp.MustCompile(`^dbname='(.*)'$`)

// switchesTo reads psql's \connect, which takes the name as it is written, and not as SQL would.
func (*postgresGuard) switchesTo(s statement) (name string, isSystem bool) {
	if s.Phrase(0, `\ connect`, `\ c`) == "" {
		return "", false
	}
	name = strings.TrimSuffix(strings.TrimSpace(s.SQL[s.At(1).End():]), ";")
	name = strings.TrimSpace(strings.TrimPrefix(name, "-reuse-previous=on"))
	if strings.HasPrefix(name, `"`) {
		name = read(s.Dialect, name).Name(0)
	}
	if match := connectionString.FindStringSubmatch(name); match != nil {
		name = strings.NewReplacer(`\\`, `\`, `\'`, `'`).Replace(match[1])
	}
	return name, false
}

func (g *postgresGuard) Recall(statements []string) {
	g.guard.Recall(statements)
	for _, sql := range statements {
		g.commits = g.commits || read(g.dialect, sql).body().Has("commit", "rollback")
	}
}

func (g *postgresGuard) run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if carriesRows(g.dialect, q.SQL) {
		return g.Conn.Run(ctx, q, out)
	}
	s := read(g.dialect, q.SQL)
	admitted, err := g.admit(ctx, s)
	if err != nil || admitted == "" {
		return err
	}
	q.SQL = admitted
	body := s.body()
	commits := body.Has("commit", "rollback")
	g.commits = g.commits || commits
	runsCode := s.Is(0, "do", "call")
	switch {
	case runsCode && (commits || g.commits && (s.Is(0, "call") || body.Has("call"))):
		// This cannot run inside a transaction of ours, so its text must do.
		if err := g.checkBody(body); err != nil {
			return err
		}
	case runsCode, s.Is(0, "select", "with", "reassign"), s.Phrase(0, "drop owned") != "", s.Is(0, "update", "delete") && s.Has(sharedCatalogs...):
		return g.watch(ctx, q, out)
	}
	return g.Conn.Run(ctx, q, out)
}

// admit returns what to run in the place of s, which may be nothing.
func (g *postgresGuard) admit(ctx context.Context, s statement) (string, error) {
	if name, _ := g.switchesTo(s); name != "" {
		if !g.isOurs(name) {
			return "", otherDatabase(name)
		}
		return "", nil
	}
	if s.Phrase(0, `\ encoding`) != "" { // pg_dump writes it before a \connect with an odd name.
		return "", nil
	}
	own := sqltext.QuoteName(engine.PostgreSQL, g.own)
	// The server may have had the role before, with a life in other databases.
	if s.Phrase(0, "alter role", "alter user") != "" && s.Is(3, "set", "reset") && g.accounts[strings.ToLower(s.Name(2))] {
		return s.with(edit{2, 2, s.At(2).Text + " IN DATABASE " + own}), nil
	}
	at := s.databaseAt(0)
	if at < 0 || !g.isOurs(s.Name(at)) || s.Is(at+1, ",") {
		return s.SQL, g.check(s, 0)
	}
	switch {
	case s.Is(0, "drop"):
		return "", g.checkDrop(ctx, "SELECT count(*) FROM pg_catalog.pg_stat_user_tables")
	case s.Is(at+1, "rename"):
		return "", otherDatabase(s.Name(at + 3))
	case s.Is(0, "grant", "revoke"), s.Is(at+1, "set", "reset") && !s.Is(at+2, "tablespace"):
		return s.with(edit{at, at, own}), nil
	}
	// The database exists, and its owner, comment and connection limit are how we know it as ours.
	return "", nil
}

// databaseAt returns the index of the database that the statement at token i is about, or -1.
func (s statement) databaseAt(i int) int {
	var keyword int
	switch {
	case s.Is(i, "create", "alter", "drop") && s.Is(i+1, "database"):
		return s.Skip(i+2, "if", "exists")
	case s.Is(i, "alter") && s.Is(i+1, "role", "user") && s.Is(i+3, "in"):
		keyword = i + 4
	case s.Is(i, "grant", "revoke", "comment", "security"):
		keyword = s.Find(i, "on", ";") + 1
	default:
		return -1
	}
	// A table may be called "database" too.
	if !s.Is(keyword, "database") || s.Is(keyword+1, "to", "from", ".", ",") {
		return -1
	}
	return keyword + 1
}

// check refuses the statement at token i if it reaches beyond the test's database.
func (g *postgresGuard) check(s statement, i int) error {
	if at := s.databaseAt(i); at >= 0 {
		if s.Is(at+1, ",") {
			return otherDatabase("")
		}
		return otherDatabase(s.Name(at))
	}
	if what := s.Phrase(i, "alter system", "create tablespace", "alter tablespace", "drop tablespace"); what != "" {
		return wholeServer(what)
	}
	switch on := s.Find(i, "on", ";"); {
	case s.Is(i, "grant", "revoke") && s.Is(on+1, "tablespace", "parameter") && !s.Is(on+2, "to", "from", ".", ","):
		return wholeServer(s.At(i).Text + " on " + s.At(on+1).Text)
	case !s.Is(i+1, "role", "user") || s.Is(i+2, "mapping"):
	case s.Is(i, "alter") && s.Is(i+3, "set", "reset"):
		return errors.New(`ALTER ROLE ... SET would change the role's settings in every database of the server; give the tests the setting with @connect "SET ..."`)
	case s.Is(i, "alter", "drop"):
		return g.checkAccounts(s, i+2)
	}
	return nil
}

// body returns the code of a DO block or of a procedure, which has no tokens for other statements.
func (s statement) body() statement {
	if s.Is(0, "do") || s.Is(0, "create") && s.Is(s.Skip(1, "or", "replace"), "procedure") {
		for i, t := range s.Tokens {
			if t.Kind == sqltext.String && (s.Is(0, "do") || s.Is(i-1, "as")) {
				return read(s.Dialect, s.Name(i))
			}
		}
	}
	return statement{}
}

// checkBody checks the statements of a block, and the strings that it executes as they stand.
func (g *postgresGuard) checkBody(s statement) error {
	for i, t := range s.Tokens {
		var err error
		if t.Kind == sqltext.String && s.Is(i-1, "execute") && s.Is(i+1, ";") {
			err = g.checkBody(read(s.Dialect, s.Name(i)))
		} else if s.startsStatement(i) {
			err = g.check(s, i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var sharedCatalogs = []string{"pg_database", "pg_db_role_setting", "pg_shdescription", "pg_tablespace"}

// sharedState gives how often this transaction has written the shared catalogs, and what they say of
// everything but our databases. Others may change the second at any time, and the first also counts
// a change to our own database, so it takes both to tell.
const sharedState = `SELECT
	(SELECT sum(pg_stat_get_xact_tuples_inserted(c) + pg_stat_get_xact_tuples_updated(c) + pg_stat_get_xact_tuples_deleted(c))
		FROM unnest('{pg_database, pg_db_role_setting, pg_shdescription, pg_tablespace}'::regclass[]) AS c),
	(SELECT string_agg(line, ' ' ORDER BY line) FROM (
		SELECT (datname, datdba, datacl, datconnlimit, datallowconn, datistemplate, shobj_description(oid, 'pg_database'))::text
			FROM pg_database WHERE NOT starts_with(datname, 'sqltest_')
		UNION ALL SELECT s::text FROM pg_db_role_setting s
			WHERE setdatabase NOT IN (SELECT oid FROM pg_database WHERE starts_with(datname, 'sqltest_'))
		UNION ALL SELECT t::text FROM pg_tablespace t) AS lines (line))`

// watch runs q in a transaction, which it rolls back if q has changed what all databases share.
func (g *postgresGuard) watch(ctx context.Context, q engine.Query, out engine.Rows) error {
	// Only a transaction can have a savepoint.
	inTransaction := g.exec(ctx, "SAVEPOINT sqltest; RELEASE sqltest") == nil
	if !inTransaction {
		if err := g.exec(ctx, "BEGIN"); err != nil {
			return err
		}
	}
	if err := g.runAndCompare(ctx, q, out); err != nil {
		if !inTransaction {
			_ = g.exec(ctx, "ROLLBACK") // If this fails the connection is gone, and the transaction with it.
		}
		return err
	}
	if inTransaction {
		return nil
	}
	return g.exec(ctx, "COMMIT")
}

func (g *postgresGuard) runAndCompare(ctx context.Context, q engine.Query, out engine.Rows) error {
	before, err := g.query(ctx, sharedState)
	if err != nil {
		return err
	}
	if err := g.Conn.Run(ctx, q, out); err != nil {
		return err
	}
	after, err := g.query(ctx, sharedState)
	if err != nil || before[0] == after[0] || before[1] == after[1] {
		return err
	}
	// The script's own transaction goes too, so that nothing can commit the change.
	_ = g.exec(ctx, "ROLLBACK")
	return errors.New("this changed another database or a role's settings, and was rolled back" + onlyOwn)
}
