package mutation

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

type span struct{ start, end int }

// An item is a word, a phrase, an operator, a value, or brackets with all that is inside.
type item struct {
	span
	// text is in lower case, with single spaces in a phrase. It is the opening word
	// or bracket if there is an inside, and empty for what can be no keyword:
	// a string, a quoted or qualified name, a parameter.
	text   string
	inside []item
}

func (it item) is(texts ...string) bool { return slices.Contains(texts, it.text) }

// at returns an item that matches nothing where i is out of range.
func at(items []item, i int) item {
	if i < 0 || i >= len(items) {
		return item{text: ";"}
	}
	return items[i]
}

func last(items []item) item { return at(items, len(items)-1) }

// split cuts items at their commas, and leaves out empty parts.
func split(items []item) [][]item {
	var parts [][]item
	start := 0
	for i := range len(items) + 1 {
		if i == len(items) || items[i].is(",") {
			if i > start {
				parts = append(parts, items[start:i])
			}
			start = i + 1
		}
	}
	return parts
}

// comments returns the gaps between tokens that hold comments. A gap has the line break that ends its comment.
func comments(dialect engine.Dialect, sql string) []span {
	var all []span
	done := 0
	gap := func(end int) {
		if strings.TrimSpace(sql[done:end]) != "" {
			all = append(all, span{done, end})
		}
	}
	for t := range sqltext.Tokens(dialect, sql) {
		gap(t.Offset)
		done = t.End()
	}
	gap(len(sql))
	return all
}

// statements returns those that read or write rows. A definition's conditions and bodies are left alone.
func statements(dialect engine.Dialect, sql string) [][]item {
	var all [][]item
	for s := range sqltext.Statements(dialect, sql) {
		if c := s.Tokens(); c.Verb().Is(sqltext.Reads | sqltext.Writes) {
			items, _ := nest(joinPhrases(lex(c)), ";")
			all = append(all, items)
		}
	}
	return all
}

// lex joins the tokens that belong together.
func lex(c sqltext.Cursor) []item {
	var items []item
	for i := 0; i < c.Len(); {
		n, text := valueLength(c, i), ""
		if n == 0 {
			n = max(operatorLength(c, i), 1)
			text = strings.ToLower(c.Text(i, i+n-1))
		}
		items = append(items, item{span: span{c.At(i).Offset, c.At(i + n - 1).End()}, text: text})
		i += n
	}
	return items
}

// valueLength returns the number of tokens in the value that starts at token i, or 0. A bare word is none.
func valueLength(c sqltext.Cursor, i int) int {
	if p, ok := c.Placeholder(i); ok {
		return p.Tokens
	}
	t := c.At(i)
	switch t.Kind {
	case sqltext.String:
		return 1
	case sqltext.Symbol:
		return 0
	}
	end := i + 1
	for c.Is(end, ".") && (c.At(end+1).Kind != sqltext.Symbol || c.Is(end+1, "*")) {
		end += 2
	}
	// The sign of an exponent, as in 1.5e-3, is no operator.
	digits := c.At(end - 1).Text
	if isDigit(t.Text[0]) && digits[len(digits)-1]|0x20 == 'e' && !strings.ContainsAny(t.Text, "xX") &&
		c.Touches(end) && c.Touches(end+1) && c.Is(end, "-", "+") {
		end += 2
	}
	if end == i+1 && t.Kind == sqltext.Word {
		return 0
	}
	return end - i
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// operatorLength follows PostgreSQL's rule, which gives the other dialects' operators too:
// a run of symbols is one operator, less the signs that end it.
func operatorLength(c sqltext.Cursor, i int) int {
	if c.Is(i, ":") && c.Touches(i+1) && c.Is(i+1, ":", "=") {
		return 2
	}
	end := i
	for (end == i || c.Touches(end)) && c.At(end).Kind == sqltext.Symbol && strings.ContainsAny(c.At(end).Text, "+-*/<>=~!@#%^&|?") {
		// In a=@b and a=?, the last symbol starts a parameter. PostgreSQL's <@ is an operator.
		contained := c.Is(end-1, "<") && c.Dialect == engine.PostgreSQL
		if end > i && valueLength(c, end) > 0 && !contained {
			break
		}
		end++
	}
	for end > i+1 && c.Is(end-1, "+", "-") && !c.Is(i, "#") {
		end--
	}
	return end - i
}

// phrases are keywords of several words. One that starts another comes after it.
var phrases = []string{
	"is not distinct from", "is distinct from", "is not null", "is null", "is not",
	"not in", "not exists", "not between", "not like", "not ilike", "not matched", "not materialized",
	"group by", "order by", "partition by", "nulls first", "nulls last", "distinct on", "union all",
	"inner join", "cross join", "left outer join", "left join", "right outer join", "right join", "full outer join", "full join",
	"on conflict", "on constraint", "on duplicate key update", "do nothing", "do update",
	"insert or ignore", "insert or replace", "insert ignore", "replace into",
	"for update", "for share", "for no key update", "for key share", "lock in share mode", "fetch first", "fetch next",
}

func joinPhrases(items []item) []item {
	var joined []item
	for len(items) > 0 {
		it, n := items[0], 1
		for _, phrase := range phrases {
			words := strings.Fields(phrase)
			if len(words) <= len(items) && slices.EqualFunc(words, items[:len(words)], func(word string, it item) bool { return it.is(word) }) {
				n = len(words)
				it.text, it.end = phrase, items[n-1].end
				break
			}
		}
		joined, items = append(joined, it), items[n:]
	}
	return joined
}

var closers = map[string]string{"(": ")", "[": "]", "case": "end"}

// nest returns the items up to closer, and the rest from it on. What is never closed takes all that follows.
func nest(flat []item, closer string) (items, rest []item) {
	for len(flat) > 0 && !flat[0].is(closer) {
		it := flat[0]
		flat = flat[1:]
		if inner, opens := closers[it.text]; opens {
			it.inside, flat = nest(flat, inner)
			it.end = max(it.end, last(it.inside).end)
			if len(flat) > 0 {
				it.end, flat = flat[0].end, flat[1:]
			}
		}
		items = append(items, it)
	}
	return items, flat
}
