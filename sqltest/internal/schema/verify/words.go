package verify

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// words joins the parts that are not empty.
func words(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}

func when(holds bool, text string) string {
	if holds {
		return text
	}
	return ""
}

func labelled(label, value string) string { return when(value != "", label+" "+value) }

func list(items []string) string { return "(" + strings.Join(items, ", ") + ")" }

func quoted(labels []string) []string {
	var literals []string
	for _, label := range labels {
		literals = append(literals, sqltext.QuoteString(engine.StandardSQL, label))
	}
	return literals
}

// respace returns sql with one space between its tokens, each as spell gives it. Comments stay, without their white space.
func respace(dialect engine.Dialect, sql string, spell func(sqltext.Token) string) string {
	var parts []string
	end := 0
	for t := range sqltext.Tokens(dialect, sql) {
		parts = append(parts, withoutSpace(sql[end:t.Offset]), spell(t))
		end = t.End()
	}
	return words(append(parts, withoutSpace(sql[end:]))...)
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }

// pattern lets a space stand for any white space, and a letter for either case.
func pattern(expression string) *regexp.Regexp {
	return regexp.MustCompile(`(?is)` + strings.ReplaceAll(expression, " ", `\s+`))
}

// mentions reports whether name stands in text as a whole word, in any case. It looks into strings too, where a routine has its body.
func mentions(text, name string) bool {
	text, name = strings.ToLower(text), strings.ToLower(name)
	isLetter := func(i int) bool {
		return 0 <= i && i < len(text) && (text[i] == '_' || 'a' <= text[i] && text[i] <= 'z' || '0' <= text[i] && text[i] <= '9')
	}
	for from := 0; from < len(text); from++ {
		at := strings.Index(text[from:], name)
		if at < 0 {
			break
		}
		from += at
		if !isLetter(from-1) && !isLetter(from+len(name)) {
			return true
		}
	}
	return false
}

func asWritten(t sqltext.Token) string { return t.Text }

func quotedNames(dialect engine.Dialect, names []string) []string {
	var identifiers []string
	for _, name := range names {
		identifiers = append(identifiers, sqltext.QuoteName(dialect, name))
	}
	return identifiers
}
