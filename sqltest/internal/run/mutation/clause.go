package mutation

import (
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A clause is a keyword and all up to the next. The first of a bracket may have no keyword.
type clause struct {
	keyword item
	body    []item
}

// end returns the clause's last item.
func (c clause) end() item {
	if len(c.body) == 0 {
		return c.keyword
	}
	return last(c.body)
}

// otherJoins has what each kind of join is changed to.
var otherJoins = map[string][]string{
	"join": {"LEFT JOIN"}, "inner join": {"LEFT JOIN"}, "cross join": nil,
	"left join": {"JOIN"}, "left outer join": {"JOIN"}, "right join": {"JOIN"}, "right outer join": {"JOIN"},
	"full join": {"LEFT JOIN", "RIGHT JOIN"}, "full outer join": {"LEFT JOIN", "RIGHT JOIN"},
}

func startsClause(items []item, i int) bool {
	it, next := items[i], at(items, i+1)
	switch it.text {
	case "select", "from", "where", "group by", "having", "order by", "partition by", "limit", "fetch first", "fetch next",
		"union", "union all", "intersect", "except", "on", "using", "set", "returning", "when", "then", "else", "separator",
		"on conflict", "on duplicate key update", "do nothing", "do update",
		"insert or ignore", "insert or replace", "insert ignore", "replace into",
		"for update", "for share", "for no key update", "for key share", "lock in share mode":
		return true
	// The rest are not reserved everywhere, and may be the name of a column.
	case "offset":
		return i > 0 && isOperand(items[i-1]) && isOperand(next)
	case "window":
		return at(items, i+2).is("as") && at(items, i+3).is("(")
	case "rows", "range", "groups":
		return slices.ContainsFunc(items[i:], func(it item) bool { return it.is("preceding", "following", "current") })
	}
	_, joins := otherJoins[it.text]
	return joins
}

func splitClauses(items []item) []clause {
	var all []clause
	for i, it := range items {
		switch {
		case startsClause(items, i):
			all = append(all, clause{keyword: it})
		case i == 0:
			all = append(all, clause{body: []item{it}})
		default:
			all[len(all)-1].body = append(all[len(all)-1].body, it)
		}
	}
	return all
}

// clauses mutates a statement, or what is inside any bracket.
func (m *mutator) clauses(items []item) {
	all := splitClauses(items)
	for i, c := range all {
		switch c.keyword.text {
		case "rows", "range", "groups":
			// The BETWEEN and the AND of a window's frame are no operators.
			continue
		case "on conflict":
			m.onConflict(all[i:])
			continue
		case "where", "having", "on":
			if i > 0 && all[i-1].keyword.is("on conflict") {
				// It names a partial index.
				continue
			}
			m.filter(c, i == 0)
		case "set", "on duplicate key update":
			m.assignments(c, i > 0 && all[i-1].keyword.is("do update"))
			continue
		case "order by":
			m.orderBy(c)
		case "group by", "partition by":
			m.grouping(c)
		case "limit":
			m.limit(c, i+1 < len(all) && all[i+1].keyword.is("offset"))
		case "offset", "fetch first", "fetch next":
			m.add(limit, drop(c.keyword, c.end()))
		case "union":
			m.add(union, replace(c.keyword, "UNION ALL"))
		case "union all", "intersect", "except":
			m.add(union, replace(c.keyword, "UNION"))
		case "insert or ignore", "insert or replace", "insert ignore":
			m.add(conflict, replace(c.keyword, "INSERT"))
		case "replace into":
			m.add(conflict, replace(c.keyword, "INSERT INTO"))
		}
		for _, other := range otherJoins[c.keyword.text] {
			m.add(join, replace(c.keyword, other))
		}
		for _, part := range split(m.distinct(c.body)) {
			m.expression(part)
		}
	}
}

// distinct drops the DISTINCT that starts a select list or an aggregate's arguments, and returns what follows it.
func (m *mutator) distinct(body []item) []item {
	switch {
	case at(body, 0).is("distinct"):
		m.add(distinct, drop(body[0], body[0]))
		return body[1:]
	case at(body, 0).is("distinct on") && len(body) > 1:
		m.add(distinct, drop(body[0], body[1]))
		return body[2:]
	}
	return body
}

// filter drops a clause's only condition. One of several is dropped with its operator.
func (m *mutator) filter(c clause, inFilter bool) {
	if len(c.body) == 0 || len(connectives(c.body)) > 0 {
		return
	}
	if c.keyword.is("on") || inFilter {
		// A join, and FILTER (WHERE ...), need some condition.
		if !c.body[0].is("true") {
			m.add(condition, Edit{c.body[0].start, c.end().end, "1 = 1"})
		}
		return
	}
	m.add(condition, drop(c.keyword, c.end()))
}

// dropEach drops each part of a list with its comma, if that leaves another.
func (m *mutator) dropEach(class string, parts [][]item) {
	if len(parts) < 2 {
		return
	}
	for i, part := range parts[:len(parts)-1] {
		m.add(class, Edit{part[0].start, parts[i+1][0].start, ""})
	}
	before, final := last(parts[len(parts)-2]), parts[len(parts)-1]
	m.addAt(class, final[0].start, Edit{before.end, last(final).end, ""})
}

func (m *mutator) assignments(c clause, onConflict bool) {
	parts := split(c.body)
	if c.keyword.is("on duplicate key update") {
		m.add(conflict, drop(c.keyword, c.end()))
	}
	m.dropEach(set, parts)
	for _, part := range parts {
		equals := slices.IndexFunc(part, func(it item) bool { return it.is("=") })
		value := part[equals+1:]
		// The only column is dropped by keeping its value. After DO UPDATE, that is DO NOTHING.
		if len(parts) == 1 && equals == 1 && len(value) > 0 && !onConflict {
			m.add(set, Edit{value[0].start, last(value).end, m.sql[part[0].start:part[0].end]})
		}
		m.expression(value)
	}
}

// onConflict takes the clauses from an ON CONFLICT on.
func (m *mutator) onConflict(all []clause) {
	n := 1
	for n < len(all) && all[n].keyword.is("where", "do nothing", "do update", "set") {
		n++
	}
	end := all[n-1].end()
	m.add(conflict, drop(all[0].keyword, end))
	for _, c := range all[:n] {
		if c.keyword.is("do update") {
			m.add(conflict, Edit{c.keyword.start, end.end, "DO NOTHING"})
		}
	}
}

func (m *mutator) orderBy(c clause) {
	keys := split(c.body)
	m.add(order, drop(c.keyword, c.end()))
	m.dropEach(order, keys)
	for _, key := range keys {
		switch nulls := last(key); nulls.text {
		case "nulls first":
			m.add(null, replace(nulls, "NULLS LAST"))
			key = key[:len(key)-1]
		case "nulls last":
			m.add(null, replace(nulls, "NULLS FIRST"))
			key = key[:len(key)-1]
		}
		switch end := last(key); {
		case len(key) == 0:
		case end.is("desc"):
			m.add(direction, replace(end, "ASC"))
		case end.is("asc"):
			m.add(direction, replace(end, "DESC"))
		default:
			m.add(direction, insert(end.end, " DESC"))
		}
	}
}

func (m *mutator) grouping(c clause) {
	keys := split(c.body)
	m.dropEach(group, keys)
	// Without its GROUP BY a query is rarely valid, but a window needs no partition.
	if len(keys) == 1 && c.keyword.is("partition by") {
		m.add(group, drop(c.keyword, c.end()))
	}
}

func (m *mutator) limit(c clause, hasOffset bool) {
	if len(c.body) == 0 {
		return
	}
	if hasOffset && m.dialect != engine.PostgreSQL {
		// Only PostgreSQL takes an OFFSET without a LIMIT.
		m.add(limit, Edit{c.body[0].start, c.end().end, "2147483647"})
	} else {
		m.add(limit, drop(c.keyword, c.end()))
	}
	if n, err := strconv.Atoi(c.end().text); err == nil {
		m.add(limit, replace(c.end(), strconv.Itoa(n+1)))
	}
}
