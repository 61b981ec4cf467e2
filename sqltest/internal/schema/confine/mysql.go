package confine

import (
	"context"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type mysqlGuard struct{ guard }

// MySQL returns a Guard that sends what it admits to c.
func MySQL(c engine.Conn) Guard {
	g := &mysqlGuard{guard{
		Conn: c, dialect: engine.MySQL, accounts: map[string]bool{},
		namesQuery: "SELECT DATABASE(); SHOW DATABASES", databaseWords: []string{"database", "schema"},
	}}
	g.rules = g
	return g
}

func (*mysqlGuard) switchesTo(s statement) (name string, isSystem bool) {
	if s.Is(0, "use") && s.EndsAt(2) {
		name = s.Name(1)
	}
	return name, isSystemSchema(name)
}

func (g *mysqlGuard) run(ctx context.Context, q engine.Query, out engine.Rows) (err error) {
	q.SQL, err = g.admit(ctx, read(engine.MySQL, q.SQL))
	if err != nil || q.SQL == "" {
		return err
	}
	if len(q.Args) == 0 {
		q.SQL = sqltext.Whole(engine.MySQL, q.SQL)
	}
	return g.Conn.Run(ctx, q, out)
}

// admit returns what to run in the place of s, which may be nothing.
func (g *mysqlGuard) admit(ctx context.Context, s statement) (string, error) {
	if name, _ := g.switchesTo(s); g.isOurs(name) || g.isNeedless(s) {
		return "", nil
	}
	verb, at := s.databaseStatement(0)
	if g.isOurs(s.Name(at)) && s.EndsAt(s.Find(at, ";")) {
		return g.ownDatabase(ctx, s, verb, at)
	}
	if err := g.check(s); err != nil {
		return "", err
	}
	if err := g.checkDynamic(ctx, s); err != nil {
		return "", err
	}
	edits := slices.Concat(g.renames(s), definers(s), repeatableAccount(s))
	slices.SortFunc(edits, func(a, b edit) int { return a.first - b.first })
	return s.with(edits...), nil
}

// isNeedless reports whether s takes rights on the whole server, and does nothing for the test's database.
func (g *mysqlGuard) isNeedless(s statement) bool {
	if !s.EndsAt(s.Find(0, ";")) {
		return false
	}
	if !s.Is(0, "set") {
		return s.Phrase(0, "flush privileges", "flush tables ;") != ""
	}
	// These are a dump's settings for replication.
	variable := s.Skip(1, "@", "session", "global", ".")
	return !s.Has(",") && (s.Is(variable, "sql_log_bin") || g.isDump && s.Is(variable, "gtid_purged", "gtid_slave_pos"))
}

// databaseStatement returns the verb of a CREATE, ALTER or DROP DATABASE at token i, and the index of its name, or -1.
func (s statement) databaseStatement(i int) (verb string, name int) {
	object := s.Skip(i+1, "or", "replace")
	if !s.Is(i, "create", "alter", "drop") || !s.Is(object, "database", "schema") {
		return "", -1
	}
	return strings.ToLower(s.At(i).Text), s.Skip(object+1, "if", "not", "exists")
}

// ownDatabase keeps of a statement about the test's database what a test can notice: its character set and collation.
func (g *mysqlGuard) ownDatabase(ctx context.Context, s statement, verb string, name int) (string, error) {
	if verb == "drop" || s.Has("replace") {
		if err := g.checkDrop(ctx, "SELECT count(*) FROM information_schema.tables WHERE table_schema = DATABASE()"); err != nil {
			return "", err
		}
	}
	if verb == "create" {
		if g.created {
			return "", nil
		}
		g.created = true
	}
	options := ""
	for i := name + 1; i < s.Len(); i++ {
		value := s.At(s.Skip(i+1, "=")).Text
		if s.Is(i, "set", "charset") {
			options += " CHARACTER SET " + value
		} else if s.Is(i, "collate") {
			options += " COLLATE " + value
		}
	}
	if options == "" {
		return "", nil
	}
	return "ALTER DATABASE " + sqltext.QuoteName(engine.MySQL, g.own) + options, nil
}

// serverStatements change the whole server, whatever follows their first words.
var serverStatements = []string{
	"install plugin", "install soname", "install component", "uninstall plugin", "uninstall soname", "uninstall component",
	"reset master", "reset binary", "reset slave", "reset replica", "reset persist", "purge binary", "purge master",
	"change master", "change replication", "start slave", "start replica", "start all", "start group_replication",
	"stop slave", "stop replica", "stop all", "stop group_replication", "alter instance", "clone local", "clone instance",
	"create server", "create or replace server", "alter server", "drop server",
	"create tablespace", "alter tablespace", "drop tablespace", "create undo", "alter undo", "drop undo",
	"create resource", "alter resource", "drop resource",
	"create spatial reference", "create or replace spatial reference", "drop spatial reference", "kill",
}

// check looks at every token, since a routine's body holds statements too.
func (g *mysqlGuard) check(s statement) error {
	if s.Is(0, "shutdown", "restart", "binlog") {
		return wholeServer(s.At(0).Text)
	}
	for i := range s.Tokens {
		var err error
		switch {
		case s.Is(i+1, "."):
			err = g.checkQualifier(s, i)
		case s.Is(i, "create", "alter", "drop"):
			err = g.checkDatabaseStatement(s, i)
		case s.Is(i, "set"):
			err = checkAssignments(s, i)
		case s.Is(i, "soname") && s.Is(i-2, "returns"):
			err = wholeServer("a loadable function")
		}
		if err == nil && s.startsStatement(i) {
			err = g.checkFirstWords(s, i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *mysqlGuard) checkFirstWords(s statement, i int) error {
	if s.At(i).Kind != sqltext.Word {
		return nil
	}
	if what := s.Phrase(i, serverStatements...); what != "" {
		return wholeServer(what)
	}
	switch {
	case s.Is(i, "use") && !s.Is(i+1, "index", "key") && s.Name(i+1) != g.own:
		return otherDatabase(s.Name(i + 1))
	case s.Phrase(i, "alter user", "drop user", "rename user", "drop role") != "":
		return g.checkAccounts(s, i+2)
	case s.Phrase(i, "set password for") != "":
		return g.checkAccounts(s, i+3)
	case s.Phrase(i, "set password =") != "" && (i == 0 || s.Is(i-1, ";")):
		return wholeServer("set password")
	case s.Is(i, "grant", "revoke") && s.Phrase(s.Find(i, "on", ";"), "on * . *") != "":
		return wholeServer(s.At(i).Text + " on *.*")
	}
	return nil
}

func (g *mysqlGuard) checkDatabaseStatement(s statement, i int) error {
	verb, at := s.databaseStatement(i)
	// ALTER DATABASE with no name is about the current one. In a piece of dynamic SQL, the name is still to come.
	unnamed := s.Name(at) == "" || s.Is(at, "default", "character", "char", "charset", "collate")
	if verb == "" || verb == "alter" && (unnamed || s.Name(at) == g.own) {
		return nil
	}
	return otherDatabase(s.Name(at))
}

// checkAssignments looks at what the SET at token i assigns to. Its values may read global variables.
func checkAssignments(s statement, i int) error {
	for ; s.Is(i, "set", ","); i = s.FindOutside(i+1, "set", ",", ";") {
		scope := i + 1
		if s.Phrase(scope, "@ @") != "" {
			scope += 2
		}
		variable := s.Skip(scope+1, ".")
		assigns := s.Is(variable+1, "=", ":", ".") || s.Is(variable, "transaction")
		if s.Is(scope, "global", "persist", "persist_only") && assigns {
			return wholeServer("set " + s.At(scope).Text)
		}
	}
	return nil
}

// checkDynamic checks the SQL that PREPARE or EXECUTE IMMEDIATE would run.
func (g *mysqlGuard) checkDynamic(ctx context.Context, s statement) error {
	var texts []string
	switch {
	case s.Is(0, "prepare") && s.Is(2, "from"):
		texts = g.evaluate(ctx, s, 3)
	case s.Phrase(0, "execute immediate") != "":
		texts = g.evaluate(ctx, s, 2)
	case s.Has("prepare", "immediate"):
		// In a routine the value is not known yet, but its pieces are.
		for i, t := range s.Tokens {
			if t.Kind == sqltext.String && !s.Is(i-1, "comment") && !s.Is(i-2, "message_text") {
				texts = append(texts, s.Name(i))
			}
		}
	}
	for _, text := range texts {
		inner := read(engine.MySQL, text)
		if len(g.renames(inner)) > 0 {
			return otherDatabase(g.dumped)
		}
		if err := g.check(inner); err != nil {
			return err
		}
	}
	return nil
}

// evaluate asks the server for the value of the expression that starts at token i.
func (g *mysqlGuard) evaluate(ctx context.Context, s statement, i int) []string {
	end := s.FindOutside(i, "using", ";")
	if end <= i {
		return nil
	}
	// If this fails, so does the statement itself, with a better message.
	texts, _ := g.query(ctx, "SELECT "+s.Text(i, end-1))
	return texts
}

// repeatableAccount lets a CREATE USER or ROLE pass on a server that has the account from an earlier run.
func repeatableAccount(s statement) []edit {
	if s.Phrase(0, "create user", "create role") == "" || s.Phrase(2, "if not exists") != "" {
		return nil
	}
	return []edit{{1, 1, s.At(1).Text + " IF NOT EXISTS"}}
}

// definers takes DEFINER clauses out. Their accounts are those of the server that
// was dumped, and a routine that ran as one of this server's could change anything.
func definers(s statement) (edits []edit) {
	if !s.Is(0, "create", "alter") {
		return nil
	}
	object := s.Find(0, "view", "trigger", "procedure", "function", "event", "package", "table")
	at := s.Find(0, "definer")
	if at > object || !s.Is(at+1, "=") || !s.Is(at+3, "@") {
		return nil
	}
	last := at + 4
	// A host may stand without quotes, as in root@127.0.0.1.
	for s.At(last).Kind != sqltext.Name && s.At(last).Kind != sqltext.String && last+1 < object && s.Touches(last+1) {
		last++
	}
	return []edit{{at, last, ""}}
}
