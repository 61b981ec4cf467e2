package migrations

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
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

// ErrNoDown says that nothing is written to undo a migration.
var ErrNoDown = errors.New("it has no down migration")

// A Step is one migration on one dialect. No transaction spans two of them.
type Step struct {
	Set       *model.MigrationSet
	Migration *model.Migration
	// Up applies it as its tool would: with the transactions, the rows of the version table and what is reset afterwards.
	Up []Statement

	syntax engine.Dialect
	// opening is how many statements of Up make the version table.
	opening int
	// rank counts the set's steps from 1, and previous is the one before.
	rank     int
	previous *model.Migration
}

// Again returns Up for a database on which the step has been applied and undone.
func (step Step) Again() []Statement { return step.Up[step.opening:] }

// Down returns what undoes the step. An error is [ErrNoDown] or an [*Error].
func (step Step) Down() ([]Statement, error) {
	s, m := newScript(step.syntax, step.Set), step.Migration
	down := m.Down
	for _, name := range slices.Backward(s.facts.ToolNames) {
		down = cmp.Or(m.DownOn[name], down)
	}
	if down == nil {
		return nil, ErrNoDown
	}
	if down.Err != nil {
		return nil, down.Err
	}
	s.begin(down.Pos, "down migration "+nameIn(step.Set, down.Pos.File))
	for _, section := range down.Sections {
		s.addSection(section)
	}
	s.reset(s.layout.resets)
	if versions := s.layout.versions; s.records(m) {
		s.record(versions.fill(versions.undo, s.facts, m, step.rank))
		if versions.latestOnly && step.previous != nil && s.records(step.previous) {
			s.record(versions.fill(versions.after, s.facts, step.previous, step.rank-1))
		}
	}
	return s.statements, nil
}

// Steps returns the migrations of sets that run on a dialect. None of the sets is written in Go. An error is an [*Error].
func Steps(sets []*model.MigrationSet, syntax engine.Dialect) ([]Step, error) {
	var all []Step
	for _, set := range sets {
		steps, err := newScript(syntax, set).steps()
		if err != nil {
			return nil, err
		}
		all = append(all, steps...)
	}
	return all, nil
}

// Statements returns the Up of all [Steps].
func Statements(sets []*model.MigrationSet, syntax engine.Dialect) ([]Statement, error) {
	steps, err := Steps(sets, syntax)
	var all []Statement
	for _, step := range steps {
		all = append(all, step.Up...)
	}
	refuseUnended(all, syntax)
	return all, err
}

var errUnended = errors.New("nothing commits this transaction, so what follows it would be lost; add COMMIT")

// refuseUnended marks a BEGIN that nothing ends. The server would undo the rest without a word, or the fixtures would commit it.
func refuseUnended(statements []Statement, syntax engine.Dialect) {
	facts, losesSome := dialect.Of(syntax).Facts(), false
	for i, s := range slices.Backward(statements) {
		switch verb := sqltext.VerbOf(syntax, s.SQL); {
		case verb.Is(sqltext.Begins) && losesSome:
			statements[i].refusal = errUnended
			return
		case verb.Is(sqltext.Begins | sqltext.Ends):
			return
		case !facts.RollsBackSchema && !verb.Is(sqltext.Reads|sqltext.Writes):
			return // it may commit
		}
		losesSome = losesSome || !s.Own
	}
}

// OfFixture returns the statements of an SQL fixture, which like a dump must leave the session as it was.
func OfFixture(src *source.File, syntax engine.Dialect) []Statement {
	s := newScript(syntax, &model.MigrationSet{Layout: plain.name})
	s.begin(src.At(0), "fixture "+path.Base(src.Path))
	s.addSection(model.Section{Parts: []model.Part{wholePart(src)}})
	s.reset(settings | role)
	refuseUnended(s.statements, syntax)
	if strings.Contains(src.Text, dumpTitle) {
		return forNewDatabase(s.statements)
	}
	return s.statements
}

func (s *script) steps() ([]Step, error) {
	all := forDialect(s.set.Files, s.facts)
	if len(all) == 0 {
		return nil, &Error{s.set.Pos, fmt.Sprintf("none of the migrations in %s is for this database", s.set.Path)}
	}
	if s.versioned() {
		s.begin(s.set.Pos, "making the version table")
		s.addOwn(s.layout.versions.creation(s.facts, all))
	}
	steps := make([]Step, len(all))
	ends := make([]int, len(all)+1)
	for i, m := range all {
		if m.Err != nil {
			return nil, m.Err
		}
		steps[i] = Step{Set: s.set, Migration: m, syntax: s.facts.Syntax, opening: len(s.statements) - ends[i], rank: i + 1}
		if i > 0 {
			steps[i].previous = all[i-1]
		}
		s.addMigration(m, i+1, i == len(all)-1)
		ends[i+1] = len(s.statements)
	}
	for i := range steps {
		steps[i].Up = slices.Clip(s.statements[ends[i]:ends[i+1]])
	}
	if s.layout.oneTransaction {
		if early, found := s.usesNewEnumValue(s.statements); found {
			s.warn(early.Pos, "applies all new files in one transaction, in which PostgreSQL before 17 cannot use an enum value that it adds")
		}
	}
	return steps, nil
}

func (s *script) addMigration(m *model.Migration, rank int, isLast bool) {
	s.begin(m.File.At(0), "migration "+nameIn(s.set, m.File))
	versions := s.layout.versions
	if s.records(m) {
		s.record(versions.fill(versions.before, s.facts, m, rank))
	}
	first := len(s.statements)
	for _, section := range m.Sections {
		s.addSection(section)
	}
	if s.layout == plain {
		s.statements = append(s.statements[:first], withoutQueries(s.facts.Syntax, s.statements[first:])...)
	}
	resets, emptied := s.layout.resets, slices.ContainsFunc(s.statements[first:], emptiesSearchPath)
	if emptied || strings.Contains(m.File.Text, dumpTitle) {
		s.statements = append(s.statements[:first], forNewDatabase(s.statements[first:])...)
	}
	switch {
	case isLast:
		// Each set has a connection of its own with its tool.
		resets = settings | role
	case emptied:
		resets |= settings
	case m.KeepsSession:
		resets = 0
	}
	s.reset(resets)
	if s.records(m) {
		s.record(versions.fill(versions.after, s.facts, m, rank))
	}
}

// nameIn returns a file's path within the folder of its set.
func nameIn(set *model.MigrationSet, src *source.File) string {
	if set.Path == src.Path {
		return path.Base(src.Path)
	}
	return strings.TrimPrefix(src.Path, path.Clean(set.Path)+"/")
}

// revision must be raised when the same files come to give other statements, or templates of the old ones would be reused.
const revision = 2

// Key returns a hash of all that decides the [Statements] of sets, on any dialect.
func Key(sets []*model.MigrationSet) string {
	hash := sha256.New()
	fmt.Fprintln(hash, "revision", revision)
	for _, set := range sets {
		fmt.Fprintf(hash, "set %q %t\n", set.Layout, set.Versioned)
		for _, m := range set.Files {
			fmt.Fprintf(hash, "file %q %q %q %t %v\n", path.Base(m.File.Path), m.Version, m.Dialect, m.KeepsSession, m.Err)
			for _, section := range m.Sections {
				fmt.Fprintf(hash, "section %d\n", section.Transaction)
				for _, part := range section.Parts {
					fmt.Fprintf(hash, "part %t %v %q %d %s", part.Block, part.Cuts, part.Delimiter, len(part.SQL), part.SQL)
				}
			}
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
