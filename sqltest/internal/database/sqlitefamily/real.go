// Package sqlitefamily is what the engines that speak SQLite's dialect share:
// how reals print, errors, waits for locks, and the dot commands of its shell.
package sqlitefamily

import (
	"math"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Real returns f as a value that prints with 15 significant digits, always with a fraction.
func Real(f float64) engine.Value {
	return engine.Value{Kind: engine.Real, Real: f, Text: formatReal(f)}
}

func formatReal(f float64) string {
	switch {
	case math.IsInf(f, 1):
		return "Inf"
	case math.IsInf(f, -1):
		return "-Inf"
	case f == 0:
		return "0.0"
	}
	text := strconv.FormatFloat(f, 'g', 15, 64)
	if strings.Contains(text, ".") {
		return text
	}
	if digits, exponent, ok := strings.Cut(text, "e"); ok {
		return digits + ".0e" + exponent
	}
	return text + ".0"
}
