package sequence

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// nextValue is a call as the servers print it and as people write it. Its group has the sequence's name.
	nextValue = regexp.MustCompile(`(?i)(?:pg_catalog\.)?nextval\s*\(((?:[^()]|\([^()]*\))*)\)|next\s+value\s+for\s+([^\s,;)]+)`)
	// noise changes no number: casts, the quotes of a large constant, and the choice of a key that was given.
	noise      = regexp.MustCompile(`(?i)::[a-z_][\w. ]*(\(\d+(,\d+)?\))?|'|\bcast\b|\bas\s+[a-z][\w ]*|\b(coalesce|ifnull)\b|\bnew\.[^\s,]+\s*,`)
	arithmetic = regexp.MustCompile(`^[-+*()\d\s]*N[-+*()\d\s]*$`)
)

// undoArithmetic returns SQL for the N at which a formula such as nextval('s') * 10 + 1 gives key, or "".
func undoArithmetic(formula, key string) string {
	formula = noise.ReplaceAllString(nextValue.ReplaceAllString(formula, "N"), "")
	if rest := strings.Trim(formula, "() \t\r\n"); rest == "" || rest == "N" {
		return key
	}
	if !arithmetic.MatchString(formula) || strings.Count(formula, "(") != strings.Count(formula, ")") {
		return ""
	}
	// N stands once, so the formula is a line, which two points tell.
	at := func(n string) string { return "(" + strings.Replace(formula, "N", n, 1) + ")" }
	return fmt.Sprintf("(%s - %s) / nullif(%s - %[2]s, 0)", key, at("0.0"), at("1.0"))
}

var (
	constantFirst = regexp.MustCompile(`(?i)^[(\s]*(?:concat\s*\(\s*)?'([^'\\%]*)'`)
	// bracket also finds strings, to pass over the brackets in them.
	bracket     = regexp.MustCompile(`'[^']*'|\w*\(|\)`)
	keepsDigits = regexp.MustCompile(`(?i)^(|lpad|right|concat|concat_ws|format|to_char|cast|convert|coalesce|ifnull|if|upper|lower|[blr]?trim)\($`)
)

// showsValue reports whether a text that a formula makes has the sequence's value in digits, as a hash of it does not.
func showsValue(formula string) bool {
	at := nextValue.FindStringIndex(formula)
	if at == nil {
		return true
	}
	var open []string
	for _, found := range bracket.FindAllString(formula[:at[0]], -1) {
		switch {
		case strings.HasSuffix(found, "("):
			open = append(open, found)
		case found == ")" && len(open) > 0:
			open = open[:len(open)-1]
		}
	}
	return !slices.ContainsFunc(open, func(call string) bool { return !keepsDigits.MatchString(call) })
}

// numberInText returns what the keys of a formula such as 'INV-' || nextval('s') start with,
// and a pattern for the sequence's value in the rest of them.
func numberInText(formula string) (prefix, pattern string) {
	const first, last = `[0-9]{1,19}`, `[0-9]{1,19}(?=[^0-9]*$)`
	before := formula
	if at := nextValue.FindStringIndex(formula); at != nil {
		before = formula[:at[0]]
	}
	if found := constantFirst.FindStringSubmatch(before); found != nil {
		prefix, before = found[1], before[len(found[0]):]
	}
	// Any further part in front, such as the year, may hold digits of its own.
	if formula == "" || strings.ContainsAny(before, "')") {
		return prefix, last
	}
	return prefix, first
}
