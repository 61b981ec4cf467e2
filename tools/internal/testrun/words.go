package testrun

import (
	"regexp"
	"strconv"
	"strings"
)

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// JoinWords returns a command line, with quotes where [SplitWords] needs them.
func JoinWords(words []string) string {
	var spelt []string
	for _, word := range words {
		if !plainWord.MatchString(word) {
			word = strconv.Quote(word)
		}
		spelt = append(spelt, word)
	}
	return strings.Join(spelt, " ")
}

// SplitWords reads what [JoinWords] wrote.
func SplitWords(line string) []string {
	var words []string
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		word, rest, _ := strings.Cut(line, " ")
		if quoted, err := strconv.QuotedPrefix(line); err == nil {
			word, _ = strconv.Unquote(quoted) // QuotedPrefix has checked it
			rest = line[len(quoted):]
		}
		words, line = append(words, word), rest
	}
	return words
}
