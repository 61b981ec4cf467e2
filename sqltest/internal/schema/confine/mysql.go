package confine

import (
	"context"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// admitMySQL returns what to run in the place of s, which may be nothing.
func (g *Guard) admitMySQL(ctx context.Context, s statement) (string, error) {
	if g.isOurs(s.switchesTo()) || g.isNeedless(s) {
		return "", nil
	}
	verb, at := s.databaseStatement(0)
	if g.isOurs(s.name(at)) && s.endsAt(s.find(at, ";")) {
		return g.ownDatabase(ctx, s, verb, at)
	}
	if err := g.checkMySQL(s); err != nil {
		return "", err
	}
	if err := g.checkDynamic(ctx, s); err != nil {
		return "", err
	}
	edits := slices.Concat(g.renames(s), definers(s))
	slices.SortFunc(edits, func(a, b edit) int { return a.first - b.first })
	return s.with(edits...), nil
}

// isNeedless reports whether s takes rights on the whole server, and does nothing for the test's database.
func (g *Guard) isNeedless(s statement) bool {
	if !s.endsAt(s.find(0, ";")) {
		return false
	}
	if !s.is(0, "set") {
		return s.phrase(0, "flush privileges", "flush tables ;") != ""
	}
	// These are a dump's settings for replication.
	variable := s.skip(1, "@", "session", "global", ".")
	return !s.has(",") && (s.is(variable, "sql_log_bin") || g.isDump && s.is(variable, "gtid_purged", "gtid_slave_pos"))
}

// databaseStatement returns the verb of a CREATE, ALTER or DROP DATABASE at token i, and the index of its name, or -1.
func (s statement) databaseStatement(i int) (verb string, name int) {
	object := s.skip(i+1, "or", "replace")
	if !s.is(i, "create", "alter", "drop") || !s.is(object, "database", "schema") {
		return "", -1
	}
	return strings.ToLower(s.token(i).Text), s.skip(object+1, "if", "not", "exists")
}

// ownDatabase keeps of a statement about the test's database what a test can notice: its character set and collation.
func (g *Guard) ownDatabase(ctx context.Context, s statement, verb string, name int) (string, error) {
	if verb == "drop" || s.has("replace") {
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
	for i := name + 1; i < len(s.tokens); i++ {
		value := s.token(s.skip(i+1, "=")).Text
		if s.is(i, "set", "charset") {
			options += " CHARACTER SET " + value
		} else if s.is(i, "collate") {
			options += " COLLATE " + value
		}
	}
	if options == "" {
		return "", nil
	}
	return "ALTER DATABASE `" + g.own + "`" + options, nil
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

// checkMySQL looks at every token, since a routine's body holds statements too.
func (g *Guard) checkMySQL(s statement) error {
	if s.is(0, "shutdown", "restart", "binlog") {
		return wholeServer(s.token(0).Text)
	}
	for i := range s.tokens {
		var err error
		switch {
		case s.is(i+1, "."):
			err = g.checkQualifier(s, i)
		case s.is(i, "create", "alter", "drop"):
			err = g.checkDatabaseStatement(s, i)
		case s.is(i, "set"):
			err = checkAssignments(s, i)
		case s.is(i, "soname") && s.is(i-2, "returns"):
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

func (s statement) startsStatement(i int) bool {
	return i == 0 || s.is(i-1, ";", ")", "begin", "atomic", "then", "else", "do", "loop", "repeat", "for", "row")
}

func (g *Guard) checkFirstWords(s statement, i int) error {
	if s.token(i).Kind != sqltext.Word {
		return nil
	}
	if what := s.phrase(i, serverStatements...); what != "" {
		return wholeServer(what)
	}
	switch {
	case s.is(i, "use") && !s.is(i+1, "index", "key") && s.name(i+1) != g.own:
		return otherDatabase(s.name(i + 1))
	case s.phrase(i, "alter user", "drop user", "rename user", "drop role") != "":
		return g.checkAccounts(s, i+2)
	case s.phrase(i, "set password for") != "":
		return g.checkAccounts(s, i+3)
	case s.phrase(i, "set password =") != "" && (i == 0 || s.is(i-1, ";")):
		return wholeServer("set password")
	case s.is(i, "grant", "revoke") && s.phrase(s.find(i, "on", ";"), "on * . *") != "":
		return wholeServer(s.token(i).Text + " on *.*")
	}
	return nil
}

func (g *Guard) checkDatabaseStatement(s statement, i int) error {
	verb, at := s.databaseStatement(i)
	// ALTER DATABASE with no name is about the current one. In a piece of dynamic SQL, the name is still to come.
	unnamed := s.name(at) == "" || s.is(at, "default", "character", "char", "charset", "collate")
	if verb == "" || verb == "alter" && (unnamed || s.name(at) == g.own) {
		return nil
	}
	return otherDatabase(s.name(at))
}

// checkAssignments looks at what the SET at token i assigns to. Its values may read global variables.
func checkAssignments(s statement, i int) error {
	for depth := 0; i < len(s.tokens) && depth >= 0 && !s.is(i, ";"); i++ {
		switch {
		case s.is(i, "("):
			depth++
		case s.is(i, ")"):
			depth--
		case depth == 0 && s.is(i, "set", ","):
			scope := i + 1
			if s.phrase(scope, "@ @") != "" {
				scope += 2
			}
			variable := s.skip(scope+1, ".")
			assigns := s.is(variable+1, "=", ":", ".") || s.is(variable, "transaction")
			if s.is(scope, "global", "persist", "persist_only") && assigns {
				return wholeServer("set " + s.token(scope).Text)
			}
		}
	}
	return nil
}

// checkDynamic checks the SQL that PREPARE or EXECUTE IMMEDIATE would run.
func (g *Guard) checkDynamic(ctx context.Context, s statement) error {
	var texts []string
	switch {
	case s.is(0, "prepare") && s.is(2, "from"):
		texts = g.evaluate(ctx, s, 3)
	case s.phrase(0, "execute immediate") != "":
		texts = g.evaluate(ctx, s, 2)
	case s.has("prepare", "immediate"):
		// In a routine the value is not known yet, but its pieces are.
		for i, t := range s.tokens {
			if t.Kind == sqltext.String && !s.is(i-1, "comment") && !s.is(i-2, "message_text") {
				texts = append(texts, s.name(i))
			}
		}
	}
	for _, text := range texts {
		inner := read(engine.MySQL, text)
		if len(g.renames(inner)) > 0 {
			return otherDatabase(g.dumped)
		}
		if err := g.checkMySQL(inner); err != nil {
			return err
		}
	}
	return nil
}

// evaluate asks the server for the value of the expression that starts at token i.
func (g *Guard) evaluate(ctx context.Context, s statement, i int) []string {
	end := i
	for depth := 0; end < len(s.tokens) && (depth > 0 || !s.is(end, "using", ";")); end++ {
		if s.is(end, "(") {
			depth++
		} else if s.is(end, ")") {
			depth--
		}
	}
	if end == i {
		return nil
	}
	// If this fails, so does the statement itself, with a better message.
	texts, _ := g.query(ctx, "SELECT "+s.sql[s.token(i).Offset:s.token(end-1).End()])
	return texts
}

// definers takes DEFINER clauses out. Their accounts are those of the server that
// was dumped, and a routine that ran as one of this server's could change anything.
func definers(s statement) (edits []edit) {
	if !s.is(0, "create", "alter") {
		return nil
	}
	object := s.find(0, "view", "trigger", "procedure", "function", "event", "package", "table")
	at := s.find(0, "definer")
	if at > object || !s.is(at+1, "=") || !s.is(at+3, "@") {
		return nil
	}
	last := at + 4
	// A host may stand without quotes, as in root@127.0.0.1.
	for s.token(last).Kind != sqltext.Name && s.token(last).Kind != sqltext.String && last+1 < object && s.token(last+1).Offset == s.token(last).End() {
		last++
	}
	return []edit{{at, last, ""}}
}
