package roles

import (
	"context"
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// roleMark starts the comment of a role that we made. No other role is redefined.
const roleMark = "made by sqltest for migrations "

var (
	changesRoles = regexp.MustCompile(`(?is)\b(CREATE|ALTER|DROP)\s+(ROLE|USER|GROUP)\b`)
	onObject     = regexp.MustCompile(`(?i)\bON\b`)
	userMapping  = regexp.MustCompile(`(?i)^\w+\s+USER\s+MAPPING\b`)
	// A block that commits cannot run inside another.
	commits = regexp.MustCompile(`(?i)\b(COMMIT|ROLLBACK)\s*;`)
)

// A conn is a connection on which statements about roles work on a server that has run them before.
type conn struct {
	engine.Conn
	// exists holds the roles that the scripts have created so far, and changes all that they say of roles.
	exists  map[string]bool
	changes []string
}

// Repeatable returns c, which is to PostgreSQL, as a connection on which statements can run although the server has their roles.
func Repeatable(c engine.Conn, statements []migrations.Statement) engine.Conn {
	return &conn{Conn: c, exists: map[string]bool{}, changes: Changes(statements)}
}

// Changes returns those of statements that make or change a role.
func Changes(statements []migrations.Statement) (changes []string) {
	for _, s := range statements {
		if isRoleChange(s.SQL) {
			changes = append(changes, s.SQL)
		}
	}
	return changes
}

// Run implements [engine.Conn], for a query of one statement.
func (r *conn) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	if isRoleChange(q.SQL) {
		q.SQL = r.repeatable(q.SQL)
	}
	return r.Conn.Run(ctx, q, out)
}

func (r *conn) repeatable(sql string) string {
	c := read(sql)
	switch {
	case c.Is(0, "do"):
		return retried(execute(allowDuplicates(c)))
	case c.Len() < 3:
		return sql
	case c.Is(0, "create"):
		name := c.Name(2)
		// Creating a role twice fails with the migrations' own tool, and so it must here.
		if r.exists[name] {
			return sql
		}
		r.exists[name] = true
		return retried(createRole(c, fingerprint(name, r.changes)))
	case c.Is(0, "drop"):
		for i := 2; i < c.Len(); i++ {
			delete(r.exists, c.Name(i))
		}
		// Other databases use the role, and it may not even be ours.
		return "SELECT"
	}
	return retried(execute(sql))
}

func isRoleChange(sql string) bool {
	first := sqltext.First(engine.PostgreSQL, sql)
	switch {
	case first.Is("do"):
		return changesRoles.MatchString(sql) && !commits.MatchString(sql)
	case first.IsAny("create", "alter", "drop"):
		at := changesRoles.FindStringIndex(sql)
		return at != nil && at[0] == 0 && !userMapping.MatchString(sql)
	}
	return first.IsAny("grant", "revoke") && !onObject.MatchString(sql)
}

// fingerprint stands for all that the migrations say of a role.
func fingerprint(name string, changes []string) string {
	hash := sha256.New()
	for _, sql := range changes {
		if strings.Contains(strings.ToLower(sql), strings.ToLower(name)) {
			// Anyone can read the comment, and try passwords against it.
			fmt.Fprintln(hash, password.ReplaceAllString(sql, ""))
		}
	}
	return fmt.Sprintf("%s%x", roleMark, hash.Sum(nil)[:6])
}

var password = regexp.MustCompile(`(?is)\bPASSWORD\s+'(?:[^']|'')*'`)

func literal(text string) string { return sqltext.QuoteString(engine.PostgreSQL, text) }

func execute(sql string) string { return "EXECUTE " + literal(sql) + ";" }

// retried returns a statement that runs PL/pgSQL again when it loses a race for a role. A
// lock would be simpler, but those that any user may take reach no further than one database.
func retried(body string) string {
	return "DO " + literal(`BEGIN FOR attempt IN 1..200 LOOP BEGIN `+body+` RETURN;
		EXCEPTION WHEN unique_violation OR internal_error THEN
			IF attempt = 200 OR SQLERRM !~ 'pg_auth|pg_db_role_setting|pg_shdescription|tuple concurrently' THEN RAISE; END IF;
			PERFORM pg_sleep(random() / 50);
		END; END LOOP; END`)
}

// createRole returns PL/pgSQL that creates a role, or defines it anew if we made it for other
// migrations. Otherwise it would keep a right, such as BYPASSRLS, that an edit has taken away.
func createRole(c sqltext.Cursor, mark string) string {
	return strings.NewReplacer(
		"{create}", execute(c.SQL), "{redefine}", redefinition(c),
		"{name}", literal(c.Name(2)), "{mark}", literal(mark), "{ours}", literal(roleMark),
	).Replace(`DECLARE
			old record;
			step text;
		BEGIN
			SELECT *, shobj_description(oid, 'pg_authid') AS mark INTO old FROM pg_catalog.pg_roles WHERE rolname = {name};
			IF NOT FOUND THEN
				BEGIN {create} EXCEPTION WHEN duplicate_object THEN CONTINUE; END;
			ELSIF old.mark = {mark} OR starts_with(old.mark, {ours}) IS NOT TRUE THEN
				RETURN;
			ELSE
				EXECUTE format('ALTER ROLE %I NOLOGIN INHERIT CONNECTION LIMIT -1 ', {name}) || concat_ws(' ',
					CASE WHEN old.rolsuper THEN 'NOSUPERUSER' END, CASE WHEN old.rolbypassrls THEN 'NOBYPASSRLS' END,
					CASE WHEN old.rolcreatedb THEN 'NOCREATEDB' END, CASE WHEN old.rolcreaterole THEN 'NOCREATEROLE' END,
					CASE WHEN old.rolreplication THEN 'NOREPLICATION' END);
				EXECUTE format('ALTER ROLE %I RESET ALL', {name});
				FOR step IN SELECT format('REVOKE %s FROM %I', roleid::regrole, {name}) FROM pg_catalog.pg_auth_members WHERE member = old.oid LOOP
					EXECUTE step;
				END LOOP;
				{redefine}
			END IF;
			EXECUTE format('COMMENT ON ROLE %I IS %L', {name}, {mark});
			IF current_setting('is_superuser') = 'off' THEN
				EXECUTE format('GRANT %I TO SESSION_USER', {name});
			END IF;
		END;`)
}

// redefinition returns PL/pgSQL that gives a role without rights what a CREATE ROLE says.
func redefinition(c sqltext.Cursor) string {
	name := c.At(2).Text
	var steps, attributes []string
	if c.Is(1, "user") {
		steps = append(steps, execute("ALTER ROLE "+name+" LOGIN"))
	}
	for i := 3; i < c.Len(); i++ {
		var grant string
		switch {
		case c.Is(i, "in") && !c.EndsAt(i+2):
			grant, i = "GRANT %[2]s TO %[1]s", i+2
		case c.Is(i, "role", "user") && !c.EndsAt(i+1):
			grant, i = "GRANT %s TO %s", i+1
		case c.Is(i, "admin") && !c.EndsAt(i+1):
			grant, i = "GRANT %s TO %s WITH ADMIN OPTION", i+1
		default:
			attributes = append(attributes, c.At(i).Text)
			continue
		}
		first := i
		for c.Is(i+1, ",") && !c.EndsAt(i+2) {
			i += 2
		}
		steps = append(steps, execute(fmt.Sprintf(grant, name, c.Text(first, i))))
	}
	return strings.Join(append(steps, execute("ALTER ROLE "+name+" "+strings.Join(attributes, " "))), " ")
}

// allowDuplicates returns a DO statement in which creating a role that exists is no error.
func allowDuplicates(c sqltext.Cursor) string {
	allow := func(statement string) string {
		if !createsRole.MatchString(statement) {
			return statement
		}
		return "BEGIN " + statement + " EXCEPTION WHEN duplicate_object THEN NULL; END;"
	}
	return rewriteBlock(c, allow, "create", "execute")
}

// rewriteBlock returns a DO statement with what rewrite makes of each statement in it that starts with one of verbs.
func rewriteBlock(c sqltext.Cursor, rewrite func(statement string) string, verbs ...string) string {
	sql := c.SQL
	at := slices.IndexFunc(c.Tokens, func(t sqltext.Token) bool { return t.Kind == sqltext.String && t.Text[0] == '$' })
	if at < 0 {
		return sql
	}
	// The body starts after the second dollar sign of its quote.
	from := c.At(at).Offset + strings.Index(c.At(at).Text[1:], "$") + 2
	body := sql[from:c.At(at).End()]
	var out strings.Builder
	copied, start := 0, -1
	for t := range sqltext.Tokens(engine.PostgreSQL, body) {
		if start < 0 && t.IsAny(verbs...) {
			start = t.Offset
		}
		if start < 0 || !t.Is(";") {
			continue
		}
		out.WriteString(body[copied:start] + rewrite(body[start:t.End()]))
		copied, start = t.End(), -1
	}
	return sql[:from] + out.String() + sql[from+copied:]
}

var createsRole = regexp.MustCompile(inner + `CREATE\s+(ROLE|USER|GROUP)\b`)
