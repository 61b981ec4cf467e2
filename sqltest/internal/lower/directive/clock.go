package directive

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// Clock interprets @clock. earlier is the one that the same file or item already has, if any.
func (r *Reader) Clock(n *syntax.Node, earlier *model.Clock) *model.Clock {
	if earlier != nil {
		r.Fault(n, "there is already a @clock for this, at line %d", earlier.Pos.Line())
	}
	arg := n.Part(0)
	t, ok := timetext.Parse(arg.Text)
	if !ok || t.IsZero() {
		r.Fault(arg, `%q is not a time: write one such as "2024-05-01T10:00:00Z"`, source.Shorten(arg.Text, 40))
	}
	return &model.Clock{Pos: r.Pos(n), Time: t}
}
