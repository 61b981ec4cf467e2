package sqltext

import (
	"iter"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Statement is one of a script, with its place there.
type Statement struct {
	SQL    string
	Offset int

	dialect engine.Dialect
	script  string
}

// asStatement takes all of sql for one statement.
func asStatement(dialect engine.Dialect, sql string) Statement {
	return Statement{sql, 0, dialect, sql}
}

// End is the offset after the statement.
func (s Statement) End() int { return s.Offset + len(s.SQL) }

// Through returns s with all that follows it, to the end of last.
func (s Statement) Through(last Statement) Statement {
	s.SQL = s.script[s.Offset:last.End()]
	return s
}

// Tokens reads the statement. The tokens' offsets count from the start of the script.
func (s Statement) Tokens() Cursor { return readFrom(s.dialect, s.script[:s.End()], s.Offset) }

// Statements yields the statements of script, each from its first token through its
// semicolon. It keeps together trigger and routine bodies, and follows MySQL's
// DELIMITER lines, whose delimiters it drops. On SQLite, a line that starts
// with a dot is a statement of its own. On PostgreSQL, so is one that starts with a
// backslash, and COPY FROM stdin comes with its data.
func Statements(dialect engine.Dialect, script string) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		delimiter := ";"
		for first, ok := next(dialect, script, 0); ok; {
			var end int
			statement := ""
			switch {
			case dialect == engine.PostgreSQL && guardsADump(script[first.Offset:]):
				end = through(script, first.Offset, "\n")
			case dialect == engine.SQLite && first.Is("."), dialect == engine.PostgreSQL && first.Is(`\`):
				end = through(script, first.Offset, "\n")
				statement = strings.TrimSpace(script[first.Offset:end])
			case dialect == engine.MySQL && first.Is("delimiter"):
				end = through(script, first.Offset, "\n")
				if fields := strings.Fields(script[first.End():end]); len(fields) > 0 {
					delimiter = fields[0]
				}
			case delimiter != ";":
				end = untilDelimiter(script, first, delimiter)
				statement = script[first.Offset:end]
				end = min(end+len(delimiter), len(script))
			default:
				end = statementEnd(dialect, script, first)
				if dialect == engine.PostgreSQL {
					_, _, end = findInput(script, first.Offset, end)
				}
				statement = script[first.Offset:end]
			}
			if statement != "" && statement != ";" && !yield(Statement{statement, first.Offset, dialect, script}) {
				return
			}
			first, ok = next(dialect, script, end)
		}
	}
}

// Split yields the text of each of [Statements].
func Split(dialect engine.Dialect, script string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for s := range Statements(dialect, script) {
			if !yield(s.SQL) {
				return
			}
		}
	}
}

// Whole returns a script in which [Split] finds just statement, one that it has
// yielded before. On MySQL, that may take a DELIMITER again.
func Whole(dialect engine.Dialect, statement string) string {
	if dialect != engine.MySQL || len(slices.Collect(Split(dialect, statement))) < 2 {
		return statement
	}
	delimiter := "//"
	for strings.Contains(statement, delimiter) {
		delimiter += "/"
	}
	return "DELIMITER " + delimiter + "\n" + statement + "\n" + delimiter
}

func untilDelimiter(script string, t Token, delimiter string) int {
	for ok := true; ok; t, ok = next(engine.MySQL, script, t.End()) {
		if t.Kind == String || t.Kind == Name {
			continue
		}
		// The delimiter may touch a word, as in END$$.
		for at := t.Offset; at < t.End(); at++ {
			if strings.HasPrefix(script[at:], delimiter) {
				return at
			}
		}
	}
	return len(script)
}

func statementEnd(dialect engine.Dialect, script string, t Token) int {
	b := body{dialect: dialect}
	for ok := true; ok; t, ok = next(dialect, script, t.End()) {
		if t.Kind == Symbol && t.Text == ";" && !b.open() {
			return t.End()
		}
		b.read(t)
	}
	return len(script)
}

// body tracks whether a statement is inside a part where a semicolon does not end it.
type body struct {
	dialect  engine.Dialect
	last     [2]Token // the latest token, and the one before it
	count    int
	settled  bool // the statement's head has shown whether it has a body
	compound bool
	depth    int // of BEGIN and CASE
	parens   int
}

func (b *body) open() bool {
	if b.dialect == engine.SQLite {
		// The rule of sqlite3_complete: a trigger ends at "; END ;".
		return b.compound && (!b.last[0].Is("end") || !b.last[1].Is(";"))
	}
	return b.depth > 0 || b.parens > 0 && b.dialect == engine.PostgreSQL
}

func (b *body) read(t Token) {
	if !b.settled {
		b.readHead(t)
	}
	if b.dialect != engine.SQLite {
		b.nest(t)
	}
	b.last = [2]Token{t, b.last[0]}
	b.count++
}

var (
	routineWords = []string{"trigger", "procedure", "function", "event"}
	headWords    = []string{"explain", "query", "plan", "create", "temp", "temporary"}
	plainObjects = []string{"table", "view", "index", "as"}
)

func (b *body) readHead(t Token) {
	switch {
	case b.dialect == engine.SQLite:
		b.compound = b.count > 0 && t.Is("trigger")
		b.settled = !t.IsAny(headWords...)
	case b.count == 0:
		b.settled = !t.Is("create") && !t.Is("begin") || b.dialect == engine.Cypher
	case b.count == 1 && b.last[0].Is("begin"):
		// MariaDB's BEGIN NOT ATOMIC is a block; any other BEGIN starts a transaction.
		b.settled, b.compound = true, b.dialect == engine.MySQL && t.Is("not")
		if b.compound {
			b.depth = 1
		}
	default:
		b.compound = t.IsAny(routineWords...)
		b.settled = b.compound || t.IsAny(plainObjects...)
	}
}

// uncountedBlocks follow an END whose opening word is also a function or a clause.
var uncountedBlocks = []string{"if", "loop", "while", "repeat", "for"}

func (b *body) nest(t Token) {
	previous := b.last[0]
	switch {
	case t.Is("("):
		b.parens++
	case t.Is(")"):
		b.parens--
	case !b.compound || t.Kind != Word || previous.Is("."):
	case b.dialect == engine.PostgreSQL && t.Is("atomic") && previous.Is("begin"),
		b.dialect != engine.PostgreSQL && t.Is("begin"),
		t.Is("case") && !previous.Is("end"),
		previous.Is("end") && t.IsAny(uncountedBlocks...) && b.dialect != engine.PostgreSQL:
		b.depth++
	case t.Is("end"):
		b.depth--
	}
}
