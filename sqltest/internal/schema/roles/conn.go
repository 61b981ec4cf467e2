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
	commits          = regexp.MustCompile(`(?i)\b(COMMIT|ROLLBACK)\s*;`)
	createsMySQLUser = regexp.MustCompile(`(?is)^(CREATE\s+(?:ROLE|USER)\s+)(IF\s+NOT\s+EXISTS\b)?`)
)

// A conn is a connection on which statements about roles work on a server that has run them before.
type conn struct {
	engine.Conn
	dialect engine.Dialect
	// exists holds the roles that the scripts have created so far, and changes all that they say of roles.
	exists  map[string]bool
	changes []string
}

// Repeatable returns c as a connection on which statements can run although the server has their roles.
func Repeatable(dialect engine.Dialect, c engine.Conn, statements []migrations.Statement) engine.Conn {
	r := &conn{Conn: c, dialect: dialect, exists: map[string]bool{}}
	if dialect == engine.PostgreSQL {
		r.changes = roleChanges(statements)
	}
	return r
}

func roleChanges(statements []migrations.Statement) (changes []string) {
	for _, s := range statements {
		if isRoleChange(s.SQL) {
			changes = append(changes, s.SQL)
		}
	}
	return changes
}

// Run implements [engine.Conn], for a query of one statement.
func (r *conn) Run(ctx context.Context, q engine.Query, out engine.Rows) error {
	switch {
	case r.dialect == engine.MySQL && createsMySQLUser.MatchString(q.SQL):
		q.SQL = createsMySQLUser.ReplaceAllString(q.SQL, "${1}IF NOT EXISTS ")
	case r.dialect == engine.PostgreSQL && isRoleChange(q.SQL):
		q.SQL = r.repeatable(q.SQL)
	}
	return r.Conn.Run(ctx, q, out)
}

func (r *conn) repeatable(sql string) string {
	tokens := tokensOf(sql)
	switch {
	case tokens[0].Is("do"):
		return retried(execute(allowDuplicates(sql, tokens)))
	case len(tokens) < 3:
		return sql
	case tokens[0].Is("create"):
		name := roleName(tokens[2])
		// Creating a role twice fails with the migrations' own tool, and so it must here.
		if r.exists[name] {
			return sql
		}
		r.exists[name] = true
		return retried(createRole(sql, tokens, fingerprint(name, r.changes)))
	case tokens[0].Is("drop"):
		for _, t := range tokens[2:] {
			delete(r.exists, roleName(t))
		}
		// Other databases use the role, and it may not even be ours.
		return "SELECT"
	}
	return retried(execute(sql))
}

func isRoleChange(sql string) bool {
	var first sqltext.Token
	for first = range sqltext.Tokens(engine.PostgreSQL, sql) {
		break
	}
	switch {
	case first.Is("do"):
		return changesRoles.MatchString(sql) && !commits.MatchString(sql)
	case first.Is("create"), first.Is("alter"), first.Is("drop"):
		at := changesRoles.FindStringIndex(sql)
		return at != nil && at[0] == 0 && !userMapping.MatchString(sql)
	}
	return (first.Is("grant") || first.Is("revoke")) && !onObject.MatchString(sql)
}

func roleName(t sqltext.Token) string {
	if t.Kind == sqltext.Name {
		return strings.ReplaceAll(strings.Trim(t.Text, `"`), `""`, `"`)
	}
	return strings.ToLower(t.Text)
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
func createRole(sql string, tokens []sqltext.Token, mark string) string {
	return strings.NewReplacer(
		"{create}", execute(sql), "{redefine}", redefinition(sql, tokens),
		"{name}", literal(roleName(tokens[2])), "{mark}", literal(mark), "{ours}", literal(roleMark),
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
func redefinition(sql string, tokens []sqltext.Token) string {
	name := tokens[2].Text
	var steps, attributes []string
	if tokens[1].Is("user") {
		steps = append(steps, execute("ALTER ROLE "+name+" LOGIN"))
	}
	for rest := tokens[3:]; len(rest) > 0; {
		grant := ""
		switch first := rest[0]; {
		case first.Is("in") && len(rest) > 2:
			grant, rest = "GRANT %[2]s TO %[1]s", rest[2:]
		case (first.Is("role") || first.Is("user")) && len(rest) > 1:
			grant, rest = "GRANT %s TO %s", rest[1:]
		case first.Is("admin") && len(rest) > 1:
			grant, rest = "GRANT %s TO %s WITH ADMIN OPTION", rest[1:]
		default:
			attributes, rest = append(attributes, first.Text), rest[1:]
			continue
		}
		last := 0
		for last+2 < len(rest) && rest[last+1].Is(",") {
			last += 2
		}
		steps = append(steps, execute(fmt.Sprintf(grant, name, sql[rest[0].Offset:rest[last].End()])))
		rest = rest[last+1:]
	}
	return strings.Join(append(steps, execute("ALTER ROLE "+name+" "+strings.Join(attributes, " "))), " ")
}

// allowDuplicates returns a DO statement in which creating a role that exists is no error.
func allowDuplicates(sql string, tokens []sqltext.Token) string {
	at := slices.IndexFunc(tokens, func(t sqltext.Token) bool { return t.Kind == sqltext.String && t.Text[0] == '$' })
	if at < 0 {
		return sql
	}
	// The body starts after the second dollar sign of its quote.
	from := tokens[at].Offset + strings.Index(tokens[at].Text[1:], "$") + 2
	body := sql[from:tokens[at].End()]
	var out strings.Builder
	copied, start := 0, -1
	for t := range sqltext.Tokens(engine.PostgreSQL, body) {
		if start < 0 && (t.Is("create") || t.Is("execute")) {
			start = t.Offset
		}
		if start < 0 || !t.Is(";") {
			continue
		}
		if inner := body[start:t.End()]; createsRole.MatchString(inner) {
			out.WriteString(body[copied:start] + "BEGIN " + inner + " EXCEPTION WHEN duplicate_object THEN NULL; END;")
			copied = t.End()
		}
		start = -1
	}
	return sql[:from] + out.String() + sql[from+copied:]
}

var createsRole = regexp.MustCompile(`(?is)^(EXECUTE\s+(format\s*\(\s*)?')?CREATE\s+(ROLE|USER|GROUP)\b`)
