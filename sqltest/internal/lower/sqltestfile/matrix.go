package sqltestfile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

const maxCombinations = 20_000

// A variable is one @var.
type variable struct {
	name   string
	pos    source.Pos
	values []string
}

func (l *lowerer) variable(n *syntax.Node) {
	name := n.Child(syntax.Name)
	if name == nil {
		return
	}
	if slices.ContainsFunc(l.pending.vars, func(v variable) bool { return v.name == name.Text }) {
		l.Fault(n, "the matrix already has a variable %q", name.Text)
		return
	}
	l.pending.vars = append(l.pending.vars, variable{name.Text, l.Pos(n), SplitValues(l.block(n.Child(syntax.Values)).text)})
}

// SplitValues returns the values in the text of a @var.
func SplitValues(text string) []string {
	values := strings.Split(text, "|")
	for i, v := range values {
		values[i] = strings.TrimSpace(v)
	}
	return values
}

// matrix declares one case for each combination of vars, the last varying fastest.
func (l *lowerer) matrix(template declared, span model.Span, vars []variable) {
	sql := template.body.Steps[0].SQL
	if len(vars) == 0 {
		l.Faults.Add(template.pos, "matrix %q has no @var", template.title)
		return
	}
	total, size := 1, len(sql)+len(template.title)
	for _, v := range vars {
		total *= len(v.values)
		if total > maxCombinations {
			l.Faults.Add(template.pos, "matrix %q has more combinations than the limit of %d", template.title, maxCombinations)
			return
		}
		longest := slices.MaxFunc(v.values, func(a, b string) int { return cmp.Compare(len(a), len(b)) })
		size += (strings.Count(sql, "$"+v.name) + 1) * (len(longest) + 8)
	}
	const caseOverhead = 256
	if !l.spend(template.pos, int64(total)*int64(size+caseOverhead)) {
		return
	}

	byLength := slices.Clone(vars)
	slices.SortStableFunc(byLength, func(a, b variable) int { return cmp.Compare(len(b.name), len(a.name)) })
	chosen := make(map[string]string, len(vars))
	for i := range total {
		c, body, stride := template, *template.body, total
		for _, v := range vars {
			stride /= len(v.values)
			chosen[v.name] = v.values[i/stride%len(v.values)]
			c.title += "[" + slug(chosen[v.name]) + "]"
		}
		text := substitute(sql, byLength, chosen)
		body.Steps = []*model.Step{{Pos: c.pos, SQL: text, Checks: []model.Check{model.Agreement{Span: span}}}}
		c.body = &body
		l.cases = append(l.cases, c)
	}
}

// substitute replaces each $NAME by the first of vars that matches. It makes one
// pass, so a value that holds a "$" stays as written.
func substitute(sql string, vars []variable, chosen map[string]string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(sql, "$")
		out.WriteString(before)
		if !found {
			return out.String()
		}
		sql = after
		if i := slices.IndexFunc(vars, func(v variable) bool { return strings.HasPrefix(after, v.name) }); i >= 0 {
			out.WriteString(chosen[vars[i].name])
			sql = after[len(vars[i].name):]
		} else {
			out.WriteByte('$')
		}
	}
}

func slug(value string) string {
	words := strings.FieldsFunc(strings.ToLower(value), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9')
	})
	return cmp.Or(strings.Join(words, "-"), "none")
}
