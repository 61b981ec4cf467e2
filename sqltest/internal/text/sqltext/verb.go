package sqltext

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Class is a set of kinds of statement. It is what the words say: a function
// or a trigger can make any statement write, so a class never proves a shortcut safe.
type Class uint16

// The kinds of statement.
const (
	Reads     Class = 1 << iota // SELECT, VALUES, TABLE
	Writes                      // INSERT, UPDATE, DELETE, REPLACE, MERGE, also inside a WITH
	Loads                       // moves rows in bulk: COPY, LOAD, REFRESH
	Defines                     // DDL, with TRUNCATE
	Grants                      // GRANT, REVOKE, REASSIGN
	Runs                        // runs code that the statement does not show: CALL, DO, EXECUTE
	Begins                      // starts a transaction
	Ends                        // commits one, or rolls it back
	Savepoint                   // sets, releases or goes back to a savepoint
	Session                     // changes or uses the connection's own state: SET, USE, PREPARE, LOCK
	Describes                   // EXPLAIN, SHOW
	Maintains                   // VACUUM, ANALYZE and the like
)

// verbs are by a statement's first words. The longest phrase counts.
var verbs = byPhrase(map[Class]string{
	Reads:     "select, values, table, with",
	Writes:    "insert, update, delete, replace, merge",
	Loads:     "copy, load, refresh",
	Defines:   "create, alter, drop, rename, truncate, comment, security label, import",
	Grants:    "grant, revoke, reassign",
	Runs:      "call, do, execute, begin not atomic",
	Begins:    "begin, start transaction, xa start, xa begin",
	Ends:      "commit, rollback, end, abort, prepare transaction, xa commit, xa rollback",
	Savepoint: "savepoint, release, rollback to, rollback work to, rollback transaction to",
	Session: "set, reset, discard, use, pragma, attach, detach, prepare, deallocate, drop prepare, " +
		"declare, fetch, move, close, handler, listen, unlisten, notify, lock, unlock",
	Describes: "explain, show, describe, desc",
	Maintains: "vacuum, analyze, analyse, reindex, cluster, checkpoint, optimize, repair, check, checksum, flush",
})

// longestPhrase is the most words that one of verbs has.
const longestPhrase = 3

func byPhrase(lists map[Class]string) map[string]Class {
	classes := map[string]Class{}
	for class, list := range lists {
		for phrase := range strings.SplitSeq(list, ", ") {
			classes[phrase] = class
		}
	}
	return classes
}

// A Verb says what a statement does. One that we do not know has no class.
type Verb struct {
	// Word is in lower case, and At is the index of its token.
	Word  string
	At    int
	Class Class
}

// Is reports whether the statement is of any of the kinds in class.
func (v Verb) Is(class Class) bool { return v.Class&class != 0 }

// VerbOf is [Cursor.Verb] for one statement, of which it reads no more than it must.
func VerbOf(dialect engine.Dialect, statement string) Verb {
	c := Cursor{dialect, statement, make([]Token, 0, longestPhrase)}
	for t := range executed(dialect, statement, 0) {
		c.Tokens = append(c.Tokens, t)
		if c.Len() == longestPhrase && !c.Is(0, "with", "(") {
			break
		}
	}
	return c.Verb()
}

// Verb returns the verb of the first statement, past opening brackets and the tables of a WITH.
func (c Cursor) Verb() Verb { return c.verbFrom(0) }

func (c Cursor) verbFrom(i int) Verb {
	v := c.verbAt(c.Skip(i, "("))
	if v.Word != "with" {
		return v
	}
	var inTables Class
	// The first name is a table's, and so is one after a comma, even if it is spelt like a verb.
	for i = c.Skip(v.At+1, "recursive") + 1; i < c.Len() && !c.Is(i, ";", ")"); i++ {
		switch {
		case c.Is(i, "(") && c.Is(i-1, ")"), c.verbAt(i).Is(Reads|Writes) && !c.Is(i-1, ","):
			v = c.verbFrom(i)
			v.Class |= inTables
			return v
		case c.Is(i, "("):
			if c.Is(i-1, "as", "materialized") {
				inTables |= c.verbFrom(i).Class & Writes
			}
			i = c.Closing(i)
		}
	}
	return v
}

func (c Cursor) verbAt(i int) Verb {
	if c.At(i).Kind != Word {
		return Verb{At: i}
	}
	word := strings.ToLower(c.At(i).Text)
	v := Verb{word, i, verbs[word]}
	phrase := word
	for n := 1; n < longestPhrase && !v.Is(Reads|Writes) && c.At(i+n).Kind == Word; n++ {
		phrase += " " + strings.ToLower(c.At(i+n).Text)
		if class, ok := verbs[phrase]; ok {
			v.Class = class
		}
	}
	return v
}
