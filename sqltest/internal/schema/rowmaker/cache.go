package rowmaker

import (
	"context"
	"crypto/sha256"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/once"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Change sums up something that has run on a database, as far as it bears on the schema.
type Change struct {
	id [sha256.Size]byte
	// onlyRows says that each statement reads or writes rows, or controls a transaction. It may still define something, in a routine that one of words leads to.
	onlyRows bool
	words    []string
	// rollsBack says that it may undo what an earlier change defined.
	rollsBack bool
	// MayBegin says that it may have left a transaction open.
	MayBegin bool
}

// ChangeOf sums up a script. key is the same for those that do the same. With no script, anything may have run.
func ChangeOf(syntax engine.Dialect, key, script string) Change {
	c := Change{id: sha256.Sum256([]byte(key)), onlyRows: script != "", words: wordsOf(script)}
	for statement := range sqltext.Statements(syntax, script) {
		tokens := statement.Tokens()
		verb := tokens.Verb()
		makesTable := verb.Is(sqltext.Reads) && !verb.Is(sqltext.Writes) && tokens.Has("into")
		isOdd := tokens.Has("search_path", "'search_path'", "sqlite_schema", "sqlite_master")
		c.rollsBack = c.rollsBack || tokens.Is(0, "rollback", "abort")
		c.onlyRows = c.onlyRows && verb.Is(sqltext.Reads|sqltext.Writes|sqltext.Begins|sqltext.Ends|sqltext.Savepoint) && !makesTable && !isOdd
		c.MayBegin = c.MayBegin || verb.Is(sqltext.Begins|sqltext.Savepoint|sqltext.Runs) || tokens.Has("autocommit", "chain")
	}
	return c
}

// Defines reports whether its own text may change the schema.
func (c Change) Defines() bool { return !c.onlyRows }

// MayBeAlteredBy reports whether the schema may be another after c.
func (s *Schema) MayBeAlteredBy(c Change) bool { return c.Defines() || s.mayDefine(c.words) }

// A Cache reads a schema once for all the databases that have it. Its zero value is ready for concurrent use.
type Cache struct{ read once.Map[string, cached] }

type cached struct {
	schema *Schema
	// key is its whole history's, which only the schema itself could tell.
	key string
}

// Schema returns that of conn's database, which began as all those with the same origin, and has had these changes.
func (c *Cache) Schema(ctx context.Context, conn engine.Conn, syntax engine.Dialect, origin string, changes []Change) (*Schema, error) {
	get := func(key string) (cached, error) {
		// An error may be the connection's, and so no other case's.
		defer c.read.ForgetError(key)
		return c.read.Get(ctx, key, func() (cached, error) {
			s, err := Read(ctx, conn, syntax)
			if err != nil {
				return cached{}, err
			}
			return cached{s, keyOf(origin, changes, s.mayDefine)}, nil
		})
	}
	first, err := get(keyOf(origin, changes, func([]string) bool { return false }))
	if err != nil {
		return nil, err
	}
	key := keyOf(origin, changes, first.schema.mayDefine)
	if key == first.key {
		return first.schema, nil
	}
	exact, err := get("exactly " + key)
	return exact.schema, err
}

func keyOf(origin string, changes []Change, mayDefine func(words []string) bool) string {
	key := []byte(origin)
	// What a change defines may depend on the rows before it, so all up to the last such change count.
	for i, c := range slices.Backward(changes) {
		if c.onlyRows && mayDefine(c.words) {
			for _, earlier := range changes[:i+1] {
				key = append(key, earlier.id[:]...)
			}
			break
		}
		if !c.onlyRows || c.rollsBack {
			key = append(key, c.id[:]...)
		}
	}
	return string(key)
}

// mayDefine reports whether any of the words leads to a routine that changes the schema.
func (s *Schema) mayDefine(words []string) bool {
	return len(s.definers) > 0 && slices.ContainsFunc(words, func(word string) bool { return s.definers[word] })
}

// definers returns the names that lead to a routine which changes the schema.
func (u uses) definers() map[string]bool {
	found := map[string]bool{}
	for grew := true; grew; {
		grew = false
		for name, words := range u {
			defines := func(word string) bool { return found[word] || word == "create" || word == "alter" || word == "drop" }
			if !found[name] && slices.ContainsFunc(words, defines) {
				found[name], grew = true, true
			}
		}
	}
	return found
}
