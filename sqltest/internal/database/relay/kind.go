package relay

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Kind says what a statement is for.
type Kind uint8

const (
	// Ordinary is the application's own SQL.
	Ordinary Kind = iota
	// Control begins a transaction, sets its mode, or concerns a savepoint.
	Control
	// Commit commits a transaction.
	Commit
	// Rollback rolls all of a transaction back. No server fails that with a [Conflict].
	Rollback
	// Housekeeping is what a driver sends for itself, such as a ping.
	Housekeeping
	// Preparation is no execution: the server only reads the SQL. That can wait for a lock, and fix a
	// transaction's snapshot. If it fails, no execution follows, and this is all that is seen of the statement.
	Preparation
)

// KindOf tells the kind of an execution from its text. A protocol may know of more [Housekeeping].
func KindOf(dialect engine.Dialect, sql string) Kind {
	var words []string
	ended := false
	for token := range sqltext.Tokens(dialect, sql) {
		switch {
		case token.Is(";"):
			ended = len(words) > 0
		case ended:
			// It is a script.
			return Ordinary
		default:
			words = append(words, strings.ToLower(token.Text))
			if _, known := firstWords[words[0]]; !known {
				return Ordinary
			}
		}
	}
	return kindOfWords(words)
}

var firstWords = map[string]Kind{
	"begin": Control, "start": Control, "savepoint": Control, "release": Control, "set": Control,
	"commit": Commit, "end": Commit, "rollback": Rollback, "abort": Rollback, "deallocate": Housekeeping,
}

func kindOfWords(words []string) Kind {
	if len(words) == 0 {
		return Housekeeping
	}
	rest := " " + strings.Join(words[1:], " ") + " "
	switch first := words[0]; {
	case (first == "set" || first == "start") && !strings.HasPrefix(rest, " transaction "):
		return Ordinary
	case strings.HasPrefix(rest, " prepared "):
		return Ordinary
	case first == "rollback" && strings.Contains(rest, " to "):
		return Control
	default:
		return firstWords[first]
	}
}
