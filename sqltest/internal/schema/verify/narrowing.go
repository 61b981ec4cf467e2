package verify

import (
	"math"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// holds reports whether a column of the type wider takes every value of the type t.
func holds(rules dialectRules, wider, t catalog.Type) bool {
	for _, check := range domainChecks(wider) {
		if !slices.Contains(domainChecks(t), check) {
			return false
		}
	}
	switch {
	case wider.Element != nil && t.Element != nil:
		return holds(rules, *wider.Element, *t.Element)
	case wider.Labels != nil:
		return t.Labels != nil && len(lostLabels(t, wider)) == 0 && (t.Name != "set" || wider.Name == "set")
	case t.Labels != nil:
		// An enum is as much text as its longest value.
		length := len(slices.MaxFunc(t.Labels, func(a, b string) int { return len(a) - len(b) }))
		if t.Name == "set" {
			length = len(strings.Join(t.Labels, ","))
		}
		t = catalog.Type{Name: "varchar", Size: length}
	}
	return rules.holds(wider, t)
}

// holdsCharacters reports whether one of MySQL's character sets has every character of another. Other columns have none.
func holdsCharacters(wider, charset string) bool {
	isAll := func(name string) bool {
		return slices.Contains([]string{"utf8mb4", "utf16", "utf16le", "utf32", "gb18030"}, name)
	}
	hasBasicPlane := slices.Contains([]string{"utf8", "utf8mb3", "ucs2"}, wider)
	return wider == charset || wider == "" || charset == "" || charset == "ascii" || isAll(wider) || hasBasicPlane && !isAll(charset)
}

func domainChecks(t catalog.Type) []string {
	var expressions []string
	for _, domain := range t.Domains {
		for _, check := range domain.Checks {
			expressions = append(expressions, check.Expression)
		}
	}
	return expressions
}

// lostLabels returns the values of one enum that another lacks.
func lostLabels(old, now catalog.Type) []string {
	if old.Element != nil && now.Element != nil {
		return lostLabels(*old.Element, *now.Element)
	}
	if now.Labels == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(old.Labels), func(label string) bool { return slices.Contains(now.Labels, label) })
}

// shownType spells out a domain, if its name alone would not tell it from the other type.
func shownType(t, other catalog.Type) string {
	if t.Declared == other.Declared && len(t.Domains) > 0 {
		return typeDefinition(t.Domains[0])
	}
	return t.Declared
}

// A family is a set of types whose values can be told apart by size alone.
type family int

const (
	unrelated family = iota
	exactNumbers
	floats
	texts
	blobs
	instants
	timesOfDay
	documents
)

const unlimited = math.MaxInt

// A capacity is what a type holds, in measures of which more is wider.
type capacity struct {
	family family
	// size is the digits before the point, the length, or the rank within the family.
	size int
	// fraction is the digits after the point, of a number or of seconds.
	fraction int
	// negative says that numbers below zero are among the values, and bits is set for an integer: those of its largest value.
	negative bool
	bits     int
}

func integer(bits int, unsigned bool) capacity {
	if !unsigned {
		bits--
	}
	return capacity{family: exactNumbers, size: int(float64(bits)*math.Log10(2)) + 1, negative: !unsigned, bits: bits}
}

func decimal(t catalog.Type) capacity {
	if t.Size == 0 {
		return capacity{family: exactNumbers, size: unlimited, fraction: unlimited, negative: true}
	}
	return capacity{family: exactNumbers, size: t.Size - t.Scale, fraction: t.Scale, negative: !t.Unsigned}
}

// longestScalar is more characters than any integer, float, time or UUID is printed with.
const longestScalar = 36

// holdsByCapacity is [dialectRules.holds] for a dialect that can measure its types.
func holdsByCapacity(wider, t catalog.Type, measure func(catalog.Type) capacity) bool {
	w, c := measure(wider), measure(t)
	switch {
	case w.family == texts && c.family == exactNumbers && c.size != unlimited:
		return w.size >= c.size+c.fraction+min(c.fraction, 1)+len("-")
	case w.family == texts && (c.family == floats || c.family == instants || c.family == timesOfDay || t.Name == "uuid"):
		return w.size >= longestScalar
	case w.family == texts && c.family != texts:
		return w.size >= math.MaxUint16 && c.family != blobs
	case w.family == floats && c.family == exactNumbers:
		return c.size != unlimited && c.size+c.fraction <= w.size
	case w.family == exactNumbers && c.family == floats:
		return w.size == unlimited
	case w.family == unrelated || w.family != c.family:
		return wider.Name == t.Name && (wider.Size == 0 || t.Size != 0 && wider.Size >= t.Size)
	case c.negative && !w.negative:
		return false
	case w.bits > 0 && c.bits > 0:
		return w.bits >= c.bits
	case w.bits > 0:
		// An integer does not reach the last number that has as many digits as its largest.
		return w.size > c.size && c.fraction == 0
	}
	return w.size >= c.size && w.fraction >= c.fraction
}

// Digits that a float keeps.
const (
	singleDigits = 6
	doubleDigits = 15
)
