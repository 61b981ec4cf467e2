package confine

import (
	"context"
	"errors"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

func (g *Guard) runPostgres(ctx context.Context, q engine.Query, out engine.Rows) error {
	if carriesRows(g.dialect, q.SQL) {
		return g.Conn.Run(ctx, q, out)
	}
	s := read(g.dialect, q.SQL)
	admitted, err := g.admitPostgres(ctx, s)
	if err != nil || admitted == "" {
		return err
	}
	q.SQL = admitted
	body := s.body()
	commits := body.has("commit", "rollback")
	g.commits = g.commits || commits
	runsCode := s.is(0, "do", "call")
	switch {
	case runsCode && (commits || g.commits && (s.is(0, "call") || body.has("call"))):
		// This cannot run inside a transaction of ours, so its text must do.
		if err := g.checkBody(body); err != nil {
			return err
		}
	case runsCode, s.is(0, "select", "with", "reassign"), s.phrase(0, "drop owned") != "", s.is(0, "update", "delete") && s.has(sharedCatalogs...):
		return g.watch(ctx, q, out)
	}
	return g.Conn.Run(ctx, q, out)
}

// admitPostgres returns what to run in the place of s, which may be nothing.
func (g *Guard) admitPostgres(ctx context.Context, s statement) (string, error) {
	if name := s.switchesTo(); name != "" {
		if !g.isOurs(name) {
			return "", otherDatabase(name)
		}
		return "", nil
	}
	if s.phrase(0, `\ encoding`) != "" { // pg_dump writes it before a \connect with an odd name.
		return "", nil
	}
	// The server may have had the role before, with a life in other databases.
	if s.phrase(0, "alter role", "alter user") != "" && s.is(3, "set", "reset") && g.accounts[strings.ToLower(s.name(2))] {
		return s.with(edit{2, 2, s.token(2).Text + ` IN DATABASE "` + g.own + `"`}), nil
	}
	at := s.databaseAt(0)
	if at < 0 || !g.isOurs(s.name(at)) || s.is(at+1, ",") {
		return s.sql, g.checkPostgres(s, 0)
	}
	switch {
	case s.is(0, "drop"):
		return "", g.checkDrop(ctx, "SELECT count(*) FROM pg_catalog.pg_stat_user_tables")
	case s.is(at+1, "rename"):
		return "", otherDatabase(s.name(at + 3))
	case s.is(0, "grant", "revoke"), s.is(at+1, "set", "reset") && !s.is(at+2, "tablespace"):
		return s.with(edit{at, at, `"` + g.own + `"`}), nil
	}
	// The database exists, and its owner, comment and connection limit are how we know it as ours.
	return "", nil
}

// databaseAt returns the index of the database that the statement at token i is about, or -1.
func (s statement) databaseAt(i int) int {
	var keyword int
	switch {
	case s.is(i, "create", "alter", "drop") && s.is(i+1, "database"):
		return s.skip(i+2, "if", "exists")
	case s.is(i, "alter") && s.is(i+1, "role", "user") && s.is(i+3, "in"):
		keyword = i + 4
	case s.is(i, "grant", "revoke", "comment", "security"):
		keyword = s.find(i, "on", ";") + 1
	default:
		return -1
	}
	// A table may be called "database" too.
	if !s.is(keyword, "database") || s.is(keyword+1, "to", "from", ".", ",") {
		return -1
	}
	return keyword + 1
}

// checkPostgres refuses the statement at token i if it reaches beyond the test's database.
func (g *Guard) checkPostgres(s statement, i int) error {
	if at := s.databaseAt(i); at >= 0 {
		if s.is(at+1, ",") {
			return otherDatabase("")
		}
		return otherDatabase(s.name(at))
	}
	if what := s.phrase(i, "alter system", "create tablespace", "alter tablespace", "drop tablespace"); what != "" {
		return wholeServer(what)
	}
	switch on := s.find(i, "on", ";"); {
	case s.is(i, "grant", "revoke") && s.is(on+1, "tablespace", "parameter") && !s.is(on+2, "to", "from", ".", ","):
		return wholeServer(s.token(i).Text + " on " + s.token(on+1).Text)
	case !s.is(i+1, "role", "user") || s.is(i+2, "mapping"):
	case s.is(i, "alter") && s.is(i+3, "set", "reset"):
		return errors.New(`ALTER ROLE ... SET would change the role's settings in every database of the server; give the tests the setting with @connect "SET ..."`)
	case s.is(i, "alter", "drop"):
		return g.checkAccounts(s, i+2)
	}
	return nil
}

// body returns the code of a DO block or of a procedure, which has no tokens for other statements.
func (s statement) body() statement {
	if s.is(0, "do") || s.is(0, "create") && s.is(s.skip(1, "or", "replace"), "procedure") {
		for i, t := range s.tokens {
			if t.Kind == sqltext.String && (s.is(0, "do") || s.is(i-1, "as")) {
				return read(s.dialect, s.contents(i))
			}
		}
	}
	return statement{}
}

// contents returns the text of the string at token i, which may be in dollar quotes.
func (s statement) contents(i int) string {
	text := s.token(i).Text
	if !strings.HasPrefix(text, "$") {
		return s.name(i)
	}
	tag := text[:strings.Index(text[1:], "$")+2]
	return strings.TrimSuffix(text[len(tag):], tag)
}

// checkBody checks the statements of a block, and the strings that it executes as they stand.
func (g *Guard) checkBody(s statement) error {
	for i, t := range s.tokens {
		var err error
		if t.Kind == sqltext.String && s.is(i-1, "execute") && s.is(i+1, ";") {
			err = g.checkBody(read(s.dialect, s.contents(i)))
		} else if s.startsStatement(i) {
			err = g.checkPostgres(s, i)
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
func (g *Guard) watch(ctx context.Context, q engine.Query, out engine.Rows) error {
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

func (g *Guard) runAndCompare(ctx context.Context, q engine.Query, out engine.Rows) error {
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
