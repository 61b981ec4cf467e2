package sqltext

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// ChangesRows reports whether a statement is an INSERT, REPLACE, UPDATE or DELETE, with or without a WITH.
func ChangesRows(dialect engine.Dialect, statement string) bool {
	r := newReader(dialect, slices.Collect(Tokens(dialect, statement)))
	writes := []string{"insert", "replace", "update", "delete"}
	if !r.is(0, "with") {
		return r.is(0, writes...)
	}
	// The verb is the first word after the brackets of a table that no other follows.
	for i := 1; i < len(r.tokens); i = max(i, r.partner[i]) + 1 {
		if r.is(i-1, ")") && !r.is(i, ",", "as") {
			return r.is(i, writes...)
		}
	}
	return false
}
