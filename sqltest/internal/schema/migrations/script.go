package migrations

import (
	"regexp"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Statement is one to send to the database, once it has been through [Statement.Resolve].
type Statement struct {
	Pos   source.Pos
	Label string
	SQL   string
	// Own is set if the SQL is ours, and does not stand at Pos.
	Own bool
	// InTransaction is set from our BEGIN up to the statement before our COMMIT.
	InTransaction bool
	// Shown is the SQL for messages. It holds no value of a variable.
	Shown string

	// asks is set if the SQL may hold placeholders whose values only the server knows.
	asks *dialect.Facts
	// refusal is why it must not run.
	refusal error
}

// A script collects the statements of one set.
type script struct {
	dialect dialect.Dialect
	facts   *dialect.Facts
	set     *model.MigrationSet
	layout  *layout

	statements []Statement
	warnings   []model.Warning

	// start and label are those of the file that is being added.
	start source.Pos
	label string
	// inTransaction is set after our BEGIN.
	inTransaction bool
	// locals are the settings that last to the end of a transaction which spans files.
	locals []string
}

func newScript(syntax engine.Dialect, set *model.MigrationSet) *script {
	d := dialect.Of(syntax)
	return &script{dialect: d, facts: d.Facts(), set: set, layout: layoutOf(set)}
}

func (s *script) begin(start source.Pos, label string) { s.start, s.label = start, label }

// warn notes what the tool does, of which message says all but the name.
func (s *script) warn(pos source.Pos, message string) {
	if last := len(s.warnings) - 1; last < 0 || s.warnings[last].Pos != pos {
		s.warnings = append(s.warnings, model.Warning{Pos: pos, Message: s.layout.name + " " + message})
	}
}

func (s *script) versioned() bool { return s.set.Versioned && len(s.facts.ToolNames) > 0 }

func (s *script) records(m *model.Migration) bool { return s.versioned() && m.Version != "" }

// record writes to the version table, wherever the migrations have pointed the session.
func (s *script) record(sql string) {
	if sql != "" {
		s.addOwnAt(s.start, "recording "+s.label, s.facts.EnterDefaults+sql+s.facts.LeaveDefaults)
	}
}

func (s *script) reset(what session) {
	if what&settings != 0 {
		s.addOwn(s.facts.ResetSettings)
	} else if what&searchPath != 0 {
		s.addOwn(s.facts.ResetSearchPath)
	}
	if what&role != 0 {
		s.addOwn(s.facts.ResetRole)
	}
}

// addOwn adds SQL that stands in no file.
func (s *script) addOwn(script string) { s.addOwnAt(s.start, s.label, script) }

func (s *script) addOwnAt(pos source.Pos, label, script string) {
	for sql := range sqltext.Split(s.facts.Syntax, script) {
		s.add(Statement{Pos: pos, Label: label, SQL: sql, Shown: sql, Own: true})
	}
}

func (s *script) add(statements ...Statement) {
	for _, statement := range statements {
		statement.InTransaction = s.inTransaction
		s.statements = append(s.statements, statement)
	}
}

func (s *script) openTransaction() {
	s.inTransaction = true
	s.addOwn(s.facts.Begin)
}

// commit stands at the last statement, since that is nearest to a deferred failure.
func (s *script) commit() {
	s.inTransaction = false
	s.addOwnAt(s.statements[len(s.statements)-1].Pos, s.label, "COMMIT")
}

func (s *script) addSection(section model.Section) {
	var queries [][]Statement
	for _, part := range section.Parts {
		queries = append(queries, s.queries(part)...)
	}
	statements := slices.Concat(queries...)
	if !s.needsTransaction(section.Transaction, statements) {
		for _, query := range queries {
			s.addQuery(query)
		}
		return
	}
	s.openTransaction()
	if s.layout.oneTransaction {
		s.carryLocals(statements)
	}
	for _, query := range queries {
		if s.inTransaction && !slices.ContainsFunc(query, s.endsTransaction) {
			s.add(query...)
			continue
		}
		// The file has committed the tool's transaction, and from there the server makes its own.
		s.addQuery(query)
		s.inTransaction = false
	}
	s.commit()
}

// needsTransaction is false where any change of the schema would commit it, and where the statements could not run in it.
func (s *script) needsTransaction(rule model.Transaction, statements []Statement) bool {
	if !s.facts.RollsBackSchema || len(statements) == 0 || rule == model.NoTransaction {
		return false
	}
	if rule == model.TransactionIfPossible {
		if s.layout.refusesMixed {
			s.checkUnmixed(statements)
		}
		// SQLite ignores some pragmas in a transaction.
		return !slices.ContainsFunc(statements, func(statement Statement) bool {
			return s.controlsTransaction(statement) || s.runsAlone(statement) ||
				addsEnumValue.MatchString(statement.SQL) || sqltext.First(s.facts.Syntax, statement.SQL).Is("pragma")
		})
	}
	// Where the server makes no transaction of a query, the tool does, even for one statement.
	if rule == model.ImplicitTransaction && len(statements) == 1 && (s.facts.QueryIsTransaction || s.layout.anyTool) {
		return false
	}
	// A file may commit the tool's transaction, to go on without it.
	covered := statements
	if end := slices.IndexFunc(statements, s.endsTransaction); end >= 0 && rule == model.AlwaysTransaction {
		covered = statements[:end]
	}
	if !s.canShare(covered, "runs this file in one transaction") {
		return false
	}
	return rule == model.AlwaysTransaction || !slices.ContainsFunc(statements, s.controlsTransaction)
}

// checkUnmixed warns of a file that needs a transaction for some statements, and none for others.
func (s *script) checkUnmixed(statements []Statement) {
	if slices.ContainsFunc(statements, func(statement Statement) bool { return !s.runsAlone(statement) }) {
		s.canShare(statements, "wants one transaction for this file, unless its settings say otherwise")
	}
}

// canShare reports whether the statements can run in one transaction, and otherwise warns that the tool, which does so, would fail.
func (s *script) canShare(statements []Statement, does string) bool {
	if at := slices.IndexFunc(statements, s.runsAlone); at >= 0 {
		s.warn(statements[at].Pos, does+", in which this statement cannot run")
		return false
	}
	if early, found := s.usesNewEnumValue(statements); found {
		s.warn(early.Pos, does+", in which this statement cannot use the new value of an enum")
		return false
	}
	return true
}

// addQuery adds what the tool sends at once, outside a transaction of its own. We send the statements one by one,
// so that a failure has its own line, and so have to write the transactions that the server would make.
func (s *script) addQuery(query []Statement) {
	if !s.facts.QueryIsTransaction || len(query) == 1 || !s.canShare(query, "sends several statements here as one query, and so as one transaction") {
		s.add(query...)
		return
	}
	theirs := s.inTheirTransaction()
	for _, statement := range query {
		switch {
		case s.controlsTransaction(statement):
			s.inTransaction, theirs = false, s.is(statement, sqltext.Begins)
		case !theirs && !s.inTransaction:
			s.openTransaction()
		}
		s.add(statement)
	}
	if s.inTransaction {
		s.commit()
	}
}

// inTheirTransaction reports whether an earlier statement of the file has begun one that is still open.
func (s *script) inTheirTransaction() bool {
	for _, statement := range slices.Backward(s.statements) {
		if statement.Pos.File != s.start.File || s.is(statement, sqltext.Ends) {
			return false
		}
		if s.is(statement, sqltext.Begins) {
			return true
		}
	}
	return false
}

var setsLocal = regexp.MustCompile(`(?i)^SET\s+LOCAL\b`)

// carryLocals repeats what earlier files have set for their transaction, and notes what these statements set.
func (s *script) carryLocals(statements []Statement) {
	for _, sql := range s.locals {
		s.addOwn(sql)
	}
	for _, statement := range statements {
		if setsLocal.MatchString(statement.SQL) {
			s.locals = append(s.locals, statement.SQL)
		}
	}
}

func (s *script) is(statement Statement, class sqltext.Class) bool {
	return sqltext.VerbOf(s.facts.Syntax, statement.SQL).Is(class)
}

func (s *script) controlsTransaction(statement Statement) bool {
	return s.is(statement, sqltext.Begins|sqltext.Ends)
}

func (s *script) endsTransaction(statement Statement) bool { return s.is(statement, sqltext.Ends) }

func (s *script) runsAlone(statement Statement) bool {
	return s.facts.RunsAlone != nil && s.facts.RunsAlone.MatchString(statement.SQL)
}
