package migrations

import (
	"crypto/sha256"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// An Error is why a migration cannot run with this process's environment.
type Error struct {
	Pos     source.Pos
	Message string
}

func (e *Error) Error() string { return e.Message }

// A Statement is one to send to the database.
type Statement struct {
	Pos   source.Pos
	Label string
	SQL   string
	// Own is set if the SQL is ours, and stands in no file.
	Own bool
	// Shown is the SQL for messages. It holds no value of a variable.
	Shown string
}

// Key returns a hash of all that decides the statements of sets, on any dialect.
func Key(sets []*model.MigrationSet) string {
	hash := sha256.New()
	for _, set := range sets {
		fmt.Fprintf(hash, "set %q %t\n", set.Layout, set.Versioned)
		for _, m := range set.Files {
			fmt.Fprintf(hash, "file %q %q %q %v\n", path.Base(m.File.Path), m.Version, m.Dialect, m.Err)
			for _, section := range m.Sections {
				fmt.Fprintf(hash, "section %d\n", section.Transaction)
				for _, part := range section.Parts {
					fmt.Fprintf(hash, "part %t %d %s", part.Block, len(part.SQL), part.SQL)
				}
			}
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// KeepVersions chooses the sets whose tool's version table is made. With always
// unset, those are the ones whose table a migration or one of readers names, so
// that a case which lists the tables sees only the application's.
func KeepVersions(sets []*model.MigrationSet, always bool, readers ...string) {
	scripts := (&model.Migrations{Sets: sets}).Scripts()
	// A second folder of the same tool has a table of another name, which we cannot know.
	taken := map[string]bool{}
	for _, set := range sets {
		table, ok := versionTables[set.Layout]
		if !ok || taken[table.name] || slices.ContainsFunc(scripts, func(sql string) bool { return createsTable(sql, table.name) }) {
			continue
		}
		taken[table.name] = true
		names := func(sql string) bool { return mentions(sql, table.name) }
		set.Versioned = always || slices.ContainsFunc(scripts, names) || slices.ContainsFunc(readers, names)
	}
}

// Statements returns what makes the schema of sets, none of which is written in Go. An error is an [*Error].
func Statements(sets []*model.MigrationSet, syntax engine.Dialect) ([]Statement, error) {
	s := newScript(syntax)
	for _, set := range sets {
		if err := s.addSet(set); err != nil {
			return nil, err
		}
	}
	return s.statements, nil
}

// OfFixture returns the statements of an SQL fixture, which like a dump must leave the session as it was.
func OfFixture(src *source.File, syntax engine.Dialect) []Statement {
	s, label := newScript(syntax), "fixture "+path.Base(src.Path)
	s.addSection(src.At(0), label, whole(src, "", model.NoTransaction).Sections[0])
	s.resetSession(src.At(0), label, true)
	return s.statements
}

type script struct {
	dialect    dialect.Dialect
	facts      *dialect.Facts
	statements []Statement
}

func newScript(syntax engine.Dialect) *script {
	d := dialect.Of(syntax)
	return &script{dialect: d, facts: d.Facts()}
}

// emptiesSearchPath finds what pg_dump writes, which is meant for the dump alone.
var emptiesSearchPath = regexp.MustCompile(`(?i)set_config\('search_path', '', false\)|\bSET\s+search_path\s*(=|TO)\s*''`)

func (s *script) addSet(set *model.MigrationSet) error {
	all := forDialect(set.Files, s.facts)
	if len(all) == 0 {
		return &Error{set.Pos, fmt.Sprintf("none of the migrations in %s is for this database", set.Path)}
	}
	table := versionTables[set.Layout]
	versioned := set.Versioned && len(s.facts.ToolNames) > 0
	if versioned {
		s.addOwn(set.Pos, "making the version table", table.creation(s.facts))
	}
	for i, m := range all {
		if m.Err != nil {
			return m.Err
		}
		start, label := m.File.At(0), "migration "+strings.TrimPrefix(m.File.Path, path.Clean(set.Path)+"/")
		if set.Path == m.File.Path {
			label = "migration " + path.Base(m.File.Path)
		}
		recorded := versioned && m.Version != ""
		if recorded {
			s.record(start, label, table.fill(table.before, s.facts, m, i+1))
		}
		first := len(s.statements)
		for _, section := range m.Sections {
			s.addSection(start, label, section)
		}
		if set.Layout == plain.name {
			s.statements = append(s.statements[:first], withoutQueries(s.facts.Syntax, s.statements[first:])...)
		}
		// Each set has a connection of its own with its tool, and tern and Flyway reset theirs after each file.
		if i == len(all)-1 || set.Layout == tern.name || set.Layout == flyway.name && m.Version != "" || emptiesSearchPath.MatchString(m.File.Text) {
			s.resetSession(start, label, i == len(all)-1)
		}
		if recorded {
			s.record(start, label, table.fill(table.after, s.facts, m, i+1))
		}
	}
	return nil
}

// record writes to the version table, wherever the migrations have pointed the session.
func (s *script) record(pos source.Pos, label, sql string) {
	if sql != "" {
		s.addOwn(pos, "recording "+label, s.facts.EnterDefaults+sql+s.facts.LeaveDefaults)
	}
}

func (s *script) resetSession(pos source.Pos, label string, roleToo bool) {
	s.addOwn(pos, label, s.facts.ResetSettings)
	if roleToo {
		s.addOwn(pos, label, s.facts.ResetRole)
	}
}

// addOwn adds SQL that stands in no file.
func (s *script) addOwn(pos source.Pos, label, script string) {
	for sql := range sqltext.Split(s.facts.Syntax, script) {
		s.statements = append(s.statements, Statement{Pos: pos, Label: label, SQL: sql, Shown: sql, Own: true})
	}
}

func (s *script) addSection(start source.Pos, label string, section model.Section) {
	var statements []Statement
	for _, part := range section.Parts {
		statements = append(statements, split(s.dialect, part, label)...)
	}
	if !needsTransaction(s.facts, section.Transaction, statements) {
		s.statements = append(s.statements, statements...)
		return
	}
	s.addOwn(start, label, s.facts.Begin)
	s.statements = append(s.statements, statements...)
	s.addOwn(statements[len(statements)-1].Pos, label, "COMMIT")
}

// needsTransaction is false where any change of the schema would commit it.
func needsTransaction(facts *dialect.Facts, rule model.Transaction, statements []Statement) bool {
	if !facts.RollsBackSchema || len(statements) == 0 {
		return false
	}
	has := func(words ...string) bool {
		return slices.ContainsFunc(statements, func(s Statement) bool { return sqltext.First(facts.Syntax, s.SQL).IsAny(words...) })
	}
	switch rule {
	case model.AlwaysTransaction:
		return true
	case model.ImplicitTransaction:
		return len(statements) > 1 && !has("begin", "start", "commit", "vacuum")
	case model.TransactionIfPossible:
		return !has("begin", "start", "commit", "vacuum", "pragma") &&
			!slices.ContainsFunc(statements, func(s Statement) bool { return runsAlone.MatchString(s.SQL) })
	default:
		return false
	}
}

var runsAlone = regexp.MustCompile(`(?is)^((CREATE|DROP)\s+(UNIQUE\s+)?INDEX\s+CONCURRENTLY|REINDEX\b.*\b(CONCURRENTLY|SCHEMA|DATABASE)|ALTER\s+TYPE\b.*\bADD\s+VALUE)\b`)
