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
	done := 0
	for statement := range sqltext.Split(dialect, sql) {
		start := strings.Index(sql[done:], statement)
		if start < 0 {
			continue
		}
		start += done
		done = start + len(statement)
		tokens := slices.Collect(sqltext.Tokens(dialect, statement))
		for i := range tokens {
			tokens[i].Offset += start
		}
		items, _ := nest(joinPhrases(lex(dialect, tokens)), ";")
		verb, _, _ := strings.Cut(at(items, 0).text, " ")
		if slices.Contains([]string{"select", "with", "values", "(", "insert", "replace", "update", "delete", "merge"}, verb) {
			all = append(all, items)
		}
	}
	return all
}

// lex joins the tokens that belong together.
func lex(dialect engine.Dialect, tokens []sqltext.Token) []item {
	var items []item
	for len(tokens) > 0 {
		n, text := 1, strings.ToLower(tokens[0].Text)
		if length := valueLength(dialect, tokens); length > 0 {
			n, text = length, ""
		} else if length := operatorLength(dialect, tokens); length > 1 {
			n = length
			for _, t := range tokens[1:n] {
				text += t.Text
			}
		}
		items = append(items, item{span: span{tokens[0].Offset, tokens[n-1].End()}, text: text})
		tokens = tokens[n:]
	}
	return items
}

// touches reports whether tokens[i] follows the one before it without a gap.
func touches(tokens []sqltext.Token, i int) bool {
	return i < len(tokens) && tokens[i].Offset == tokens[i-1].End()
}

// valueLength returns the number of tokens in the value that tokens start with, or 0. A bare word is none.
func valueLength(dialect engine.Dialect, tokens []sqltext.Token) int {
	t := tokens[0]
	sigil := t.Is("$") || t.Is(":") || t.Is("@") || t.Is("?") && dialect != engine.PostgreSQL
	switch {
	case sigil && touches(tokens, 1) && tokens[1].Kind == sqltext.Word && (!t.Is("?") || isDigit(tokens[1].Text[0])):
		return 2
	case t.Is("?") && sigil, t.Kind == sqltext.String:
		return 1
	case t.Kind == sqltext.Symbol:
		return 0
	case t.Is("sqlc") && len(tokens) >= 6 && tokens[1].Is(".") && tokens[3].Is("(") && tokens[5].Is(")"):
		return 6
	}
	n := 1
	for n+1 < len(tokens) && tokens[n].Is(".") && (tokens[n+1].Kind != sqltext.Symbol || tokens[n+1].Is("*")) {
		n += 2
	}
	// The sign of an exponent, as in 1.5e-3, is no operator.
	end := tokens[n-1].Text
	if isDigit(t.Text[0]) && end[len(end)-1]|0x20 == 'e' && !strings.ContainsAny(t.Text, "xX") &&
		touches(tokens, n) && touches(tokens, n+1) && (tokens[n].Is("-") || tokens[n].Is("+")) {
		return n + 2
	}
	if n == 1 && t.Kind == sqltext.Word {
		return 0
	}
	return n
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// operatorLength follows PostgreSQL's rule, which gives the other dialects' operators too:
// a run of symbols is one operator, less the signs that end it.
func operatorLength(dialect engine.Dialect, tokens []sqltext.Token) int {
	if tokens[0].Is(":") && touches(tokens, 1) && (tokens[1].Is(":") || tokens[1].Is("=")) {
		return 2
	}
	n := 0
	for n < len(tokens) && (n == 0 || touches(tokens, n)) && tokens[n].Kind == sqltext.Symbol && strings.ContainsAny(tokens[n].Text, "+-*/<>=~!@#%^&|?") {
		// In a=@b and a=?, the last symbol starts a parameter. PostgreSQL's <@ is an operator.
		contained := n > 0 && tokens[n-1].Is("<") && dialect == engine.PostgreSQL
		if n > 0 && valueLength(dialect, tokens[n:]) > 0 && !contained {
			break
		}
		n++
	}
	for n > 1 && (tokens[n-1].Is("+") || tokens[n-1].Is("-")) && !tokens[0].Is("#") {
		n--
	}
	return n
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
