package mutation

import "github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"

// A swap is what an operator or a function's name is changed to.
type swap struct{ class, text string }

var operators = map[string][]swap{
	"<":  {{boundary, "<="}, {comparison, ">"}},
	"<=": {{boundary, "<"}, {comparison, ">="}},
	">":  {{boundary, ">="}, {comparison, "<"}},
	">=": {{boundary, ">"}, {comparison, "<="}},
	"=":  {{comparison, "<>"}}, "==": {{comparison, "<>"}}, "<>": {{comparison, "="}}, "!=": {{comparison, "="}},

	"like": {{comparison, "NOT LIKE"}}, "not like": {{comparison, "LIKE"}},
	"ilike": {{comparison, "LIKE"}, {comparison, "NOT ILIKE"}}, "not ilike": {{comparison, "ILIKE"}},
	"between": {{comparison, "NOT BETWEEN"}}, "not between": {{comparison, "BETWEEN"}},

	"is null": {{null, "IS NOT NULL"}}, "is not null": {{null, "IS NULL"}},
	"is": {{null, "IS NOT"}}, "is not": {{null, "IS"}},
	"is distinct from": {{null, "<>"}}, "is not distinct from": {{null, "="}}, "<=>": {{null, "="}},

	"in": {{in, "NOT IN"}}, "not in": {{in, "IN"}},

	"+": {{arithmetic, "-"}}, "-": {{arithmetic, "+"}}, "*": {{arithmetic, "/"}}, "/": {{arithmetic, "*"}}, "%": {{arithmetic, "/"}},
}

var functions = map[string][]swap{
	"min": {{aggregate, "max"}}, "max": {{aggregate, "min"}}, "sum": {{aggregate, "max"}}, "avg": {{aggregate, "max"}, {aggregate, "sum"}},
	"bool_and": {{aggregate, "bool_or"}}, "bool_or": {{aggregate, "bool_and"}},
	"least": {{aggregate, "greatest"}}, "greatest": {{aggregate, "least"}},
	"exists": {{exists, "NOT EXISTS"}}, "not exists": {{exists, "EXISTS"}},
}

// maxListed is the longest IN list whose values are dropped one by one.
const maxListed = 10

// isOperand reports whether a value can end or start with the item.
func isOperand(it item) bool {
	if it.text == "" || it.is("(", "[") {
		return true
	}
	_, operator := operators[it.text]
	return isWordByte(it.text[0]) && !operator &&
		!it.is("and", "or", "not", "as", "select", "distinct", "all", "where", "on", "when", "then", "else", "interval", "escape")
}

// connectives returns where the ANDs and ORs are, less the AND of each BETWEEN.
func connectives(items []item) []int {
	var places []int
	inBetween := false
	for i, it := range items {
		switch {
		case it.is("between", "not between"):
			inBetween = true
		case it.is("and") && inBetween:
			inBetween = false
		case it.is("and", "or") && i > 0 && i < len(items)-1:
			places = append(places, i)
		}
	}
	return places
}

// expression mutates one of a list of values, or a clause's conditions.
func (m *mutator) expression(items []item) {
	if n := len(items); n > 2 && items[n-2].is("as") && items[n-1].inside == nil {
		items = items[:n-2]
	}
	start := 0
	for _, end := range append(connectives(items), len(items)) {
		m.term(items[start:end])
		if start < end {
			m.dropTerm(items, start, end)
		}
		switch connective := at(items, end); connective.text {
		case "and":
			m.add(logic, replace(connective, "OR"))
		case "or":
			m.add(logic, replace(connective, "AND"))
		}
		start = end + 1
	}
}

// dropTerm drops the condition items[start:end] with an operator beside it. That is
// an AND if there is one, since the other conditions would otherwise be grouped anew.
func (m *mutator) dropTerm(items []item, start, end int) {
	before, after := at(items, start-1), at(items, end)
	switch {
	case before.is("and"), before.is("or") && !after.is("and"):
		m.addAt(condition, items[start].start, drop(before, items[end-1]))
	case after.is("and", "or"):
		m.add(condition, drop(items[start], after))
	}
}

// term mutates what has no AND or OR of its own.
func (m *mutator) term(items []item) {
	for i, it := range items {
		next := at(items, i+1)
		switch {
		case it.inside != nil:
			m.clauses(it.inside)
		case it.is("not"):
			m.add(logic, drop(it, it))
		case it.is("in", "not in") && !next.is("("):
			// This is the IN of position(a IN b).
		case i > 0 && isOperand(items[i-1]) && (!it.is("*") || i+1 < len(items)):
			m.swap(it, operators)
		}
		if next.is("(") {
			m.swap(it, functions)
			m.call(it, next)
		}
	}
	m.between(items)
}

func (m *mutator) swap(it item, table map[string][]swap) {
	for _, s := range table[it.text] {
		m.add(s.class, replace(it, s.text))
	}
}

// call mutates what follows a name in brackets.
func (m *mutator) call(name, brackets item) {
	arguments := split(brackets.inside)
	if len(arguments) == 0 {
		return
	}
	first := arguments[0]
	switch name.text {
	case "coalesce", "ifnull", "nullif":
		if len(arguments) > 1 {
			// The brackets stay, so that the first argument is still one value.
			m.add(coalesce, drop(name, name), Edit{last(first).end, last(brackets.inside).end, ""})
		}
	case "count":
		if first[0].is("*", "1") {
			m.add(aggregate, replace(first[0], "DISTINCT 1"))
		} else if !first[0].is("distinct") {
			m.add(null, Edit{first[0].start, last(first).end, "*"})
		}
	case "in", "not in":
		m.lists++
		if len(arguments) <= maxListed && !first[0].is("select", "with", "values") {
			m.inList = true
			m.dropEach(in, arguments)
			m.inList = false
		}
	}
}

// between leaves out each end of "a BETWEEN b AND c". That repeats a, so it must be a plain name or a parameter.
func (m *mutator) between(items []item) {
	if len(items) < 5 || !items[1].is("between") || items[0].inside != nil || items[2].is("symmetric") {
		return
	}
	name := m.sql[items[0].start:items[0].end]
	for _, p := range sqltext.Placeholders(m.dialect, m.sql) {
		if p.Offset == items[0].start && p.Text == "?" {
			// A second bare one would take the next value.
			name += p.Name
		}
	}
	for _, it := range items[2:] {
		if it.is("and") {
			m.add(boundary, replace(items[1], ">"), insert(it.end, " "+name+" <="))
			m.add(boundary, replace(items[1], ">="), insert(it.end, " "+name+" <"))
			return
		}
	}
}
