package roles

import (
	"context"
	"regexp"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// An old migration, or a down migration, would give a role rights that the last
// migration has taken away, and it would do so for every test on the server.

// A rehearsal is a connection on which a role can be made, but on which changes to it are undone.
type rehearsal struct{ *conn }

// Rehearsed is [Repeatable] for a part of the migrations. It leaves the server's roles as the last
// of them defines them. all are the [Changes] of every migration, and earlier those of the ones before.
func Rehearsed(c engine.Conn, all, earlier []string) engine.Conn {
	r := rehearsal{&conn{Conn: c, exists: map[string]bool{}, changes: all}}
	for _, sql := range earlier {
		r.repeatable(sql) // notes which roles exist
	}
	return r
}

// Run implements [engine.Conn], for a query of one statement.
func (r rehearsal) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	first := sqltext.First(engine.PostgreSQL, q.SQL)
	switch {
	case first.Is("do"):
		q.SQL = rewriteBlock(read(q.SQL), rehearseInner, "alter", "drop", "grant", "revoke", "execute")
	case first.IsAny("alter", "grant", "revoke") && isRoleChange(q.SQL) && !inDatabase.MatchString(q.SQL):
		q.SQL = retried(undone(execute(q.SQL)))
		return r.Conn.Run(ctx, q, out)
	}
	return r.conn.Run(ctx, q, out)
}

// inner starts a statement of a block, as it stands or in the string of an EXECUTE.
const inner = `(?is)^(EXECUTE\s+(format\s*\(\s*)?')?`

var (
	inDatabase = regexp.MustCompile(`(?i)\bIN\s+DATABASE\b`)
	dropsRole  = regexp.MustCompile(inner + `DROP\s+(ROLE|USER|GROUP)\b`)
	altersRole = regexp.MustCompile(inner + `ALTER\s+(ROLE|USER|GROUP)\b`)
	grants     = regexp.MustCompile(inner + `(GRANT|REVOKE)\b`)
	mapsUser   = regexp.MustCompile(inner + `\w+\s+USER\s+MAPPING\b`)
)

func rehearseInner(statement string) string {
	switch {
	case mapsUser.MatchString(statement), inDatabase.MatchString(statement):
		return statement
	case dropsRole.MatchString(statement):
		// It would fail for what the role has in other databases.
		return "NULL;"
	case altersRole.MatchString(statement), grants.MatchString(statement) && !onObject.MatchString(statement):
		return undone(statement)
	}
	return statement
}

// undone returns PL/pgSQL that runs a statement, so that it fails if it is wrong, and rolls it back.
func undone(statement string) string {
	return "BEGIN " + statement + " RAISE SQLSTATE 'ST000'; EXCEPTION WHEN SQLSTATE 'ST000' THEN NULL; END;"
}

type accountKeeper struct{ engine.Conn }

// KeepingAccounts is [Rehearsed] for MySQL. That cannot undo a change to an account, so none is sent.
func KeepingAccounts(c engine.Conn) engine.Conn { return accountKeeper{c} }

var changesAccount = regexp.MustCompile(`(?i)^\s*((ALTER|DROP)\s+(USER|ROLE)|SET\s+PASSWORD)\b`)

// Run implements [engine.Conn], for a query of one statement.
func (k accountKeeper) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if changesAccount.MatchString(q.SQL) {
		return nil
	}
	return k.Conn.Run(ctx, q, out)
}
