package values

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// sameNumber is exact: no integer and no decimal goes through a float.
func sameNumber(want, got engine.Value) bool {
	switch {
	case want.Kind == engine.Int && got.Kind == engine.Int:
		return want.Int == got.Int
	case want.Kind == engine.Real && got.Kind == engine.Real:
		return want.Real == got.Real
	case got.Kind == engine.Decimal && want.Text == got.Text && strings.ContainsAny(got.Text, "0123456789"):
		// To read the two would take most of the time of comparing many rows. NaN has no digit.
		return true
	case want.Kind == engine.Int && got.Kind == engine.Real:
		return !math.IsNaN(got.Real) && new(big.Float).SetInt64(want.Int).Cmp(big.NewFloat(got.Real)) == 0
	}
	a, aIsFinite := model.Digits(want)
	b, bIsFinite := model.Digits(got)
	return aIsFinite && bIsFinite && a.Equal(b)
}

// IsInexact reports whether a tolerance applies to v.
func IsInexact(v engine.Value) bool {
	return v.Kind == engine.Real || v.Kind == engine.Decimal && v.Type != engine.Unsigned
}

// Near reports whether got is within the tolerance of want.
func (o Options) Near(want, got engine.Value) bool {
	if o.Tolerance == 0 || !IsInexact(got) || o.clearlyApart(Approximate(want), Approximate(got)) {
		return false
	}
	// In floats, 1.01 is more than 0.01 from 1.
	a, aIsFinite := model.Digits(want)
	b, bIsFinite := model.Digits(got)
	if !aIsFinite || !bIsFinite {
		return false
	}
	allowed := decimal.NewFromFloat(min(o.Tolerance, math.MaxFloat64))
	if !o.Absolute {
		allowed = allowed.Mul(decimal.Max(a.Abs(), b.Abs()))
	}
	return a.Sub(b).Abs().LessThanOrEqual(allowed)
}

// clearlyApart spares most pairs of a matching the slow, exact test.
func (o Options) clearlyApart(a, b float64) bool {
	const roundingError = 1e-12
	size, allowed := max(math.Abs(a), math.Abs(b)), o.Tolerance
	if !o.Absolute {
		allowed *= size
	}
	return math.Abs(a-b) > 2*allowed+roundingError*size
}

// Approximate returns a number as the nearest float.
func Approximate(v engine.Value) float64 {
	switch v.Kind {
	case engine.Int, engine.Bool:
		return float64(v.Int)
	case engine.Real:
		return v.Real
	}
	f, _ := strconv.ParseFloat(v.Text, 64) // what is no number fails the exact test
	return f
}

// hasLiteral reports whether a .scaf file can write a real or a decimal without quotes.
func hasLiteral(v engine.Value) bool {
	if v.Kind == engine.Real {
		return !math.IsNaN(v.Real) && !math.IsInf(v.Real, 0)
	}
	if !strings.ContainsAny(v.Text, ".eE") {
		_, err := strconv.ParseInt(v.Text, 10, 64)
		return err == nil
	}
	_, err := strconv.ParseFloat(v.Text, 64)
	return err == nil
}
