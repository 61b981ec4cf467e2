package expression

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/expr-lang/expr/vm/runtime"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// operators replace those of expr, which computes in floats and compares the rest as text.
// Like expr's, they panic at operands that they cannot take, and expr.Run returns that as an error.
var operators = map[string]func(s *scope, a, b any) any{
	"==": func(s *scope, a, b any) any { return s.equal(a, b) },
	"!=": func(s *scope, a, b any) any { return !s.equal(a, b) },
	"<":  ordering(runtime.Less, -1),
	"<=": ordering(runtime.LessOrEqual, -1, 0),
	">":  ordering(runtime.More, 1),
	">=": ordering(runtime.MoreOrEqual, 1, 0),
	"+":  func(_ *scope, a, b any) any { return add(a, b) },
	"-":  func(_ *scope, a, b any) any { return subtract(a, b) },
	"*":  func(_ *scope, a, b any) any { return arithmetic(a, b, (*big.Rat).Mul, runtime.Multiply) },
	"/":  func(_ *scope, a, b any) any { return divide(a, b) },
	"**": func(_ *scope, a, b any) any { return power(a, b) },
	"^":  func(_ *scope, a, b any) any { return power(a, b) },
	"in": func(s *scope, a, b any) any {
		if list, ok := b.([]any); ok {
			return slices.ContainsFunc(list, func(item any) bool { return s.equal(a, item) })
		}
		return runtime.In(plain(a), b)
	},
}

func (s *scope) equal(a, b any) bool {
	listA, aIsList := a.([]any)
	listB, bIsList := b.([]any)
	mapA, aIsMap := a.(map[string]any)
	mapB, bIsMap := b.(map[string]any)
	switch {
	case aIsList && bIsList:
		return slices.EqualFunc(listA, listB, s.equal)
	case aIsMap && bIsMap:
		return maps.EqualFunc(mapA, mapB, s.equal)
	case aIsList || bIsList || aIsMap || bIsMap:
		return runtime.Equal(s.asText(a), s.asText(b))
	}
	if order, ok := compareNumbers(a, b); ok {
		return order == 0
	}
	// The side with a type says how to read the other.
	want, got := values.FromGo(a), values.FromGo(b)
	if want.Type != engine.Untyped || want.Kind == engine.Blob {
		want, got = got, want
	}
	if want.Kind == engine.Bool || got.Kind == engine.Bool {
		return runtime.Equal(s.truth(a), s.truth(b))
	}
	return values.Equal(want, got, values.Options{Dialect: s.dialect})
}

// compareNumbers is exact, but for a fraction beside a real, which it takes as a real as SQL does.
func compareNumbers(a, b any) (order int, ok bool) {
	x, y := exactBeside(a, b), exactBeside(b, a)
	if x != nil && y != nil {
		return x.Cmp(y), true
	}
	wide := func(v any, exact *big.Rat) *big.Float {
		if exact != nil {
			v = plain(exact)
		}
		if n, ok := v.(int); ok {
			return new(big.Float).SetInt64(int64(n))
		}
		if f, ok := v.(float64); ok && !math.IsNaN(f) {
			return big.NewFloat(f)
		}
		return nil
	}
	f, g := wide(a, x), wide(b, y)
	if f == nil || g == nil {
		return 0, false
	}
	return f.Cmp(g), true
}

// exactBeside returns x as an exact number, or nil. Beside a decimal, a string may spell one.
func exactBeside(x, other any) *big.Rat {
	text, isText := x.(string)
	if _, isDecimal := other.(*big.Rat); !isText || !isDecimal {
		return toRat(x)
	}
	if digits, ok := model.ParseDecimal(text); ok {
		return digits.Rat()
	}
	return nil
}

func ordering(own func(a, b any) bool, wanted ...int) func(*scope, any, any) any {
	return func(s *scope, a, b any) any {
		if order, ok := s.order(a, b); ok {
			return slices.Contains(wanted, order)
		}
		return own(plain(a), plain(b))
	}
}

// order compares numbers, and values of a type that is not ordered as its text is.
func (s *scope) order(a, b any) (int, bool) {
	if order, ok := compareNumbers(a, b); ok || a == nil || b == nil {
		return order, ok
	}
	x, y := values.FromGo(a), values.FromGo(b)
	either := func(is func(engine.Type) bool) bool { return is(x.Type) || is(y.Type) }
	switch {
	case either(isTimestamp):
		return compareTimes(x, y), true
	case either(isInterval):
		first, firstOK := timetext.Seconds(x.Text)
		second, secondOK := timetext.Seconds(y.Text)
		if !firstOK || !secondOK {
			panic(fmt.Sprintf("%s and %s are not both intervals", values.Show(x), values.Show(y)))
		}
		return first.Cmp(second), true
	case x.Kind == engine.Blob || y.Kind == engine.Blob:
		return strings.Compare(values.BytesOf(x), values.BytesOf(y)), true
	case x.Kind != engine.Text || y.Kind != engine.Text:
		return 0, false
	}
	if first, second, ok := values.Instants(x.Text, y.Text); ok {
		return first.Compare(second), true
	}
	typ := max(x.Type, y.Type)
	first, _ := values.Canonical(typ, x.Text)
	second, _ := values.Canonical(typ, y.Text)
	return strings.Compare(first, second), true
}

var startsLikeTime = regexp.MustCompile(`^(?:-?infinity$|\d{4}[-\d:. +TZ]*$)`)

func compareTimes(x, y engine.Value) int {
	// A string is read as the type beside it would read it.
	read := func(v, other engine.Value) (time.Time, bool) {
		if v.Type == engine.Untyped {
			return values.Instant(other.Type, v.Text)
		}
		return values.Instant(v.Type, v.Text)
	}
	first, firstOK := read(x, y)
	second, secondOK := read(y, x)
	if firstOK && secondOK {
		return first.Compare(second)
	}
	infinities := map[string]int{"-infinity": -1, "infinity": 1}
	if !startsLikeTime.MatchString(x.Text) || !startsLikeTime.MatchString(y.Text) || x.Kind != engine.Text || y.Kind != engine.Text {
		panic(fmt.Sprintf("%s and %s are not both times", values.Show(x), values.Show(y)))
	}
	if infinities[x.Text] != infinities[y.Text] {
		return max(-1, min(1, infinities[x.Text]-infinities[y.Text]))
	}
	// A part of a time, such as "2024", orders as text does.
	return strings.Compare(strings.Replace(x.Text, "T", " ", 1), strings.Replace(y.Text, "T", " ", 1))
}

func arithmetic(a, b any, exact func(z, x, y *big.Rat) *big.Rat, own func(a, b any) any) any {
	if x, y := toRat(a), toRat(b); x != nil && y != nil {
		return fromRat(exact(new(big.Rat), x, y))
	}
	return own(asOperand(a, b), asOperand(b, a))
}

// asOperand returns x as expr can compute with it beside other. SQLite's times are strings.
func asOperand(x, other any) any {
	text, isText := x.(string)
	switch native(other).(type) {
	case time.Time, time.Duration:
		if t, ok := timetext.Parse(text); ok && isText {
			return t
		}
	}
	return native(x)
}

func add(a, b any) any {
	_, aIsText := a.(string)
	_, bIsText := b.(string)
	_, aIsTyped := a.(typed)
	_, bIsTyped := b.(typed)
	if aIsText && bIsTyped || aIsTyped && bIsText {
		return runtime.Add(plain(a), plain(b))
	}
	return arithmetic(a, b, (*big.Rat).Add, runtime.Add)
}

func subtract(a, b any) any { return arithmetic(a, b, (*big.Rat).Sub, runtime.Subtract) }

func divide(a, b any) any {
	if divisor := toRat(b); divisor != nil && divisor.Sign() == 0 {
		return runtime.Divide(plain(a), 0)
	}
	return arithmetic(a, b, (*big.Rat).Quo, func(a, b any) any { return runtime.Divide(a, b) })
}

func power(a, b any) any {
	const maxExact = 1000
	base := toRat(a)
	exponent, isWhole := plain(b).(int)
	if base == nil || !isWhole || exponent < 0 || exponent > maxExact {
		return runtime.Exponent(plain(a), plain(b))
	}
	n := big.NewInt(int64(exponent))
	return fromRat(new(big.Rat).SetFrac(new(big.Int).Exp(base.Num(), n, nil), new(big.Int).Exp(base.Denom(), n, nil)))
}

func negate(x any) any {
	if r := toRat(x); r != nil {
		return fromRat(new(big.Rat).Neg(r))
	}
	if d, ok := native(x).(time.Duration); ok {
		return -d
	}
	return runtime.Negate(plain(x))
}

// truth reads 1 and 0 as booleans, on engines that have none.
func (s *scope) truth(x any) any {
	if n, ok := plain(x).(int); ok && !values.HasBooleans(s.dialect) && (n == 0 || n == 1) {
		return n == 1
	}
	if v, ok := x.(typed); ok && values.Scalar(v).Kind == engine.Bool {
		return v.Text == "true"
	}
	return x
}
