package govalue

import (
	"strconv"
	"strings"
	"time"
)

// noFixedScale and anything above it is the scale of a FLOAT or a DOUBLE that declares none.
const noFixedScale = 31

func (c *Column) mysqlReal(x float64, bits int) string {
	const floatDigits = 6
	switch {
	case c.Scale < noFixedScale:
		return fixedText(x, int(c.Scale))
	case x == 0 && c.DropsZerosSign:
		return "0"
	case bits == 32:
		return realText(x, floatDigits)
	}
	return realText(x, 0)
}

func fixedText(x float64, scale int) string {
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(x, 'f', -1, 64), ".")
	if len(fraction) > scale {
		return strconv.FormatFloat(x, 'f', scale, 64)
	}
	return strings.TrimSuffix(whole+"."+fraction+strings.Repeat("0", scale-len(fraction)), ".")
}

// realText prints x with the given significant digits, or, for 0, with as many as it needs.
func realText(x float64, digits int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	mantissa, exponentText, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	exponent, _ := strconv.Atoi(exponentText)
	plain := strconv.FormatFloat(x, 'f', -1, 64)
	if exponent < -15 || exponent >= 15 && !strings.Contains(plain, ".") {
		return mantissa + "e" + strconv.Itoa(exponent)
	}
	return plain
}

// mysqlTime undoes the driver's parseTime, which reads the server's text in the zone of its parameter loc.
func (c *Column) mysqlTime(t time.Time) string {
	layout := time.DateTime
	switch {
	case c.name == "DATE":
		layout = time.DateOnly
	case c.Scale >= noFixedScale:
		layout = dateAndClock
	case c.Scale > 0:
		layout += "." + strings.Repeat("0", int(c.Scale))
	}
	if t.IsZero() {
		return strings.Replace(t.Format(layout), "0001-01-01", "0000-00-00", 1)
	}
	return t.Format(layout)
}
