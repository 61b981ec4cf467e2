package directive

import (
	"math"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// Tolerance returns the arguments of @tolerance.
func (r *Reader) Tolerance(n *syntax.Node) (amount float64, absolute bool) {
	arg, absolute := n.Part(0), n.Has("absolute")
	amount, err := strconv.ParseFloat(arg.Text, 64)
	isAmount := err == nil && amount >= 0 && !math.IsInf(amount, 0)
	switch written := source.Shorten(arg.Text, 40); {
	case absolute && !isAmount:
		r.Fault(arg, "%q is not an absolute tolerance: write a number from 0 up, such as 0.01", written)
	case !absolute && (!isAmount || amount >= 1):
		r.Fault(arg, "%q is not a relative tolerance: write a number from 0 to below 1, such as 1e-9", written)
	}
	return amount, absolute
}

// Affected returns what "expect affected N" expects.
func (r *Reader) Affected(number *syntax.Node) model.Affected {
	rows, err := strconv.ParseInt(strings.ReplaceAll(number.Text, "_", ""), 10, 64)
	if err != nil || rows < 0 || number.Kind == syntax.String {
		r.Fault(number, "expect affected takes a number of rows, not %s", source.Shorten(r.Written(number), 40))
	}
	return model.Affected{Span: r.Span(number), Rows: rows}
}

// Code returns what n, an "expect code", expects.
func (r *Reader) Code(n *syntax.Node, text string) model.Code {
	if len(strings.Fields(text)) != 1 {
		r.Fault(n, "expect code takes one code, such as 23505, 1062 or SQLITE_CONSTRAINT_UNIQUE")
	}
	return model.Code{Span: r.Span(n), Code: strings.TrimSpace(text)}
}

// Index returns what n, an "expect index", expects.
func (r *Reader) Index(n *syntax.Node, text string) model.Index {
	name := strings.TrimSpace(text)
	if name == "" || strings.Contains(name, "\n") {
		r.Fault(n, "expect index takes the name of one index; for several, write it once for each")
	}
	return model.Index{Span: r.Span(n), Name: name}
}
