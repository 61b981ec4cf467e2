package postgres

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

var (
	// modifiers stand between CREATE and the kind of object.
	modifiers = strings.Fields("or replace unique global local temp temporary unlogged materialized recursive constraint default foreign")
	// ownObjects are those that stand whole in the catalogs of one database.
	ownObjects = strings.Fields(`table index view sequence function procedure routine aggregate trigger rule policy
		type domain schema statistics collation cast operator text privileges`)
)

// isKnownKind reports whether all that a statement of its kind can do shows in the counters
// or in databaseQuery, or ends with DISCARD ALL.
func isKnownKind(c sqltext.Cursor) bool {
	verb := c.Verb()
	next := verb.At + 1
	switch verb.Word {
	case "create", "alter", "drop":
		return c.Is(c.Skip(next, modifiers...), ownObjects...)
	case "grant", "revoke", "comment":
		on := c.FindOutside(next, "on")
		return on < c.Len() && !c.Is(on+1, "database", "role", "tablespace", "parameter", "subscription")
	case "prepare":
		return !verb.Is(sqltext.Ends)
	case "commit", "rollback":
		return !c.Is(next, "prepared")
	case "copy", "refresh", "truncate", "vacuum", "analyze", "analyse":
		return true
	}
	const known = sqltext.Reads | sqltext.Writes | sqltext.Runs | sqltext.Begins | sqltext.Ends |
		sqltext.Savepoint | sqltext.Session | sqltext.Describes
	return verb.Is(known) || c.EndsAt(0)
}
