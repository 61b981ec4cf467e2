package strict

import (
	"fmt"
	"regexp"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// sqlcMark has a command after the name, which the marks of other libraries lack.
var sqlcMark = regexp.MustCompile(`^\S+\s*name:\s*\S+[ \t]+:[a-z]+`)

// unseenBySqlc finds the parameters of a query that work here and not in the code that sqlc makes of it. q may be nil.
func unseenBySqlc(q *model.Query, dialect engine.Dialect) []Finding {
	if q == nil || !q.Shipped || !sqlcMark.MatchString(q.Pos.File.Text[q.Pos.Offset:]) {
		return nil
	}
	var findings []Finding
	for _, p := range sqltext.FusedPlaceholders(dialect, q.SQL) {
		pos := q.End.File.At(q.End.Offset - len(q.SQL) + p.Offset)
		findings = append(findings, Finding{pos, fmt.Sprintf("sqlc does not see the parameter %s, whose @ it takes for a part of the operator; put a space before it", p.Text)})
	}
	return findings
}
