package rowmaker

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
)

const (
	// maxConstants is how many numbers, and how many texts, candidates are drawn from.
	maxConstants = 32
	// maxCandidates is for one column. SQLite joins at most 500 SELECTs.
	maxCandidates = 250
	// maxLength is the greatest number that is taken for a length.
	maxLength = 1024
)

// constants are those that some SQL holds.
type constants struct {
	numbers []decimal.Decimal
	texts   []string
}

var numberForm = regexp.MustCompile(`^-?\d{1,30}(\.\d+)?([eE][-+]?\d{1,2})?`)

func (c *constants) add(syntax engine.Dialect, sql string) {
	tokens := sqltext.Read(syntax, sql)
	for i, token := range tokens.Tokens {
		switch text := sqltext.Unquote(syntax, token); {
		case token.Kind == sqltext.String && strings.HasPrefix(token.Text, "$"): // the body of a routine
			c.add(syntax, text)
		case token.Kind == sqltext.String:
			c.addText(text)
		case token.Kind == sqltext.Word && !tokens.Is(i-1, "."):
			number := numberForm.FindString(sql[token.Offset:])
			c.addNumber(number)
			// MySQL prints -30 as -(30).
			if tokens.Is(i-1, "-") || tokens.Is(i-1, "(") && tokens.Is(i-2, "-") {
				c.addNumber("-" + number)
			}
		}
	}
}

func (c *constants) addText(text string) {
	// PostgreSQL prints a negative number as a string, and so a constant array.
	if numberForm.FindString(text) == text {
		c.addNumber(text)
	}
	if len(c.texts) < maxConstants && len(text) <= maxLength && !slices.Contains(c.texts, text) {
		c.texts = append(c.texts, text)
	}
	if len(text) > 2 && text[0] == '{' && text[len(text)-1] == '}' {
		for item := range strings.SplitSeq(text[1:len(text)-1], ",") {
			c.addText(strings.Trim(item, `"{}`))
		}
	}
}

func (c *constants) addNumber(text string) {
	number, err := decimal.NewFromString(text)
	if err == nil && len(c.numbers) < maxConstants && !slices.ContainsFunc(c.numbers, number.Equal) {
		c.numbers = append(c.numbers, number)
	}
}

func (c *constants) merge(other constants) {
	for _, text := range other.texts {
		c.addText(text)
	}
	for _, number := range other.numbers {
		c.addNumber(number.String())
	}
}

// lengths are the numbers that may be one, each with its neighbours.
func (c constants) lengths() []int {
	var lengths []int
	for _, number := range c.numbers {
		if length := int(number.IntPart()); number.IsInteger() && 0 < length && length <= maxLength {
			lengths = append(lengths, length, length+1, length-1)
		}
	}
	return lengths
}

// candidates returns values for a slot, the nth first. spread is how many must differ from each other.
func (s slot) candidates(n, spread int, from constants) []string {
	all := []string{s.value(n)}
	s.isKey = s.isKey || s.kind == jsonKind
	for i := 1; i <= spread; i++ {
		all = append(all, s.value(n+i))
	}
	switch s.kind {
	case textKind, bytesKind:
		all = append(all, s.texts(n, spread, from)...)
	case integerKind, decimalKind:
		all = append(all, s.numbers(n, spread, from)...)
	case booleanKind:
		all = append(all, "0", "1")
	case enumKind:
		all = append(all, s.Labels...)
	case dateKind, timestampKind:
		all = append(all, s.instants(n, spread, from)...)
	case timeKind, intervalKind:
		all = append(all, s.durations(n, from)...)
	case jsonKind:
		all = append(all, documents(n, from)...)
	case arrayKind:
		all = append(all, s.arrays(n, from)...)
	case uuidKind:
		all = append(all, "ffffffff"+madeUpUUID(n)[8:]) // for a pair that is kept in order
		all = append(all, slices.DeleteFunc(slices.Clone(from.texts), func(text string) bool { return len(text) != len(all[0]) })...)
	case otherKind, rangeKind:
		all = append(all, from.texts...)
	default:
	}
	seen := map[string]bool{}
	all = slices.DeleteFunc(all, func(text string) bool {
		again := seen[text]
		seen[text] = true
		return again
	})
	return all[:min(len(all), maxCandidates)]
}

func (s slot) numbers(n, spread int, from constants) []string {
	var all []decimal.Decimal
	whole := func(i int) decimal.Decimal { return decimal.NewFromInt(int64(i)) }
	for _, c := range from.numbers {
		all = append(all, c.Add(whole(n-1)), c.Add(whole(n)), c.Sub(whole(n)), c, c.Add(whole(1)), c.Sub(whole(1)), c.Mul(whole(n)))
	}
	all = append(all, whole(n), whole(0), whole(1), whole(-n), decimal.New(5, -1))
	// One column may have to be the sum or the product of others, or lie between two bounds.
	few := from.numbers[:min(len(from.numbers), 4)]
	for i, a := range few {
		for _, b := range few[i:] {
			all = append(all, a.Add(b).Div(whole(2)), a.Add(b), a.Sub(b), b.Sub(a), a.Mul(b))
		}
	}
	for i := 2; i <= spread; i++ {
		for _, c := range few {
			all = append(all, c.Add(whole(i)), c.Mul(whole(n+i)), c.Add(whole(n+i)))
		}
	}
	var texts []string
	for _, number := range all {
		if s.kind == integerKind || s.Size > 0 {
			number = number.Round(int32(s.Scale))
		}
		if number.Abs().LessThan(s.limit()) && (!s.Unsigned || !number.IsNegative()) {
			texts = append(texts, number.String())
		}
	}
	return texts
}

// lateDay is in the future, and within what MySQL's TIMESTAMP holds.
var lateDay = time.Date(2037, 1, 1, 0, 0, 0, 0, time.UTC)

func (s slot) instants(n, spread int, from constants) []string {
	var known []time.Time
	for _, text := range from.texts {
		if t, ok := timetext.Parse(text); ok {
			known = append(known, t)
		}
	}
	for _, number := range from.numbers {
		switch i := int(number.IntPart()); {
		case 1900 < i && i < 2200: // a year
			known = append(known, time.Date(i, 1, 1, 0, 0, 0, 0, time.UTC))
		case 700_000 < i && i < 800_000: // MySQL's TO_DAYS
			known = append(known, time.Date(0, 1, 1+i, 0, 0, 0, 0, time.UTC))
		}
	}
	var all []string
	const day = 24 * time.Hour
	steps := time.Duration(n)
	for _, t := range append(known, lateDay) {
		for _, offset := range []time.Duration{(steps - 1) * day, steps * day, steps * time.Second, 0, day, -day, -steps * time.Second} {
			all = append(all, s.instant(t.Add(offset)))
		}
		for i := 2; i <= spread && len(known) < 4; i++ {
			all = append(all, s.instant(t.AddDate(0, 0, i)))
		}
	}
	return append(all, s.instant(firstDay.Add(steps*day-23*time.Hour)), s.instant(firstDay.AddDate(-30, 0, n)))
}

func (s slot) durations(n int, from constants) []string {
	var all []string
	for _, text := range append(slices.Clone(from.texts), "12:00:00") {
		seconds, ok := timetext.Seconds(text)
		if !ok {
			continue
		}
		for _, offset := range []int{0, n, -n} {
			total := int(seconds.IntPart()) + offset
			if s.kind == intervalKind {
				all = append(all, fmt.Sprintf("%d seconds", total))
			} else {
				all = append(all, firstDay.Add(time.Duration(total)*time.Second).Format(time.TimeOnly))
			}
		}
	}
	return all
}

// documents returns JSON of each type, and objects whose keys are the constants.
func documents(n int, from constants) []string {
	var keys, all []string
	for _, text := range from.texts {
		if json.Valid([]byte(text)) {
			all = append(all, text)
		}
		quoted, _ := json.Marshal(strings.TrimPrefix(text, "$.")) // a string always encodes
		keys = append(keys, string(quoted))
	}
	plain := []string{"{}", "[]", fmt.Sprintf("[%d]", n), fmt.Sprintf(`"some-%d"`, n), strconv.Itoa(n), "true"}
	all = append(plain, all...)
	if keys == nil {
		return all
	}
	for _, value := range slices.Concat(plain, keys) {
		all = append(all, "{"+strings.Join(keys, ": "+value+", ")+": "+value+"}")
	}
	return all
}

func (s slot) arrays(n int, from constants) []string {
	item := s.item(*s.Element)
	all := []string{arrayOf()}
	for _, value := range item.candidates(n, 0, from) {
		all = append(all, arrayOf(value))
	}
	for _, length := range from.lengths() {
		items := make([]string, length)
		for i := range items {
			items[i] = item.value(n + i)
		}
		all = append(all, arrayOf(items...))
	}
	return all
}
