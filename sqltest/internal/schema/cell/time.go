package cell

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Which comes first, the day or the month, depends on where a file was saved.
var localDate = regexp.MustCompile(`^([[:alpha:]]+day,? )?\d{1,2}([-./ ]|\. )\d{1,2}([-./ ]|\. )\d{2,4}\b`)

func checkUnambiguous(text string) error {
	startsWithYear := len(text) > 4 && text[4] == '-' && isDigits(text[:4])
	if !startsWithYear && localDate.MatchString(text) {
		return refuse(text, "may have the day or the month first; write dates as 2024-12-31")
	}
	if len(text) >= 5 && isDigits(text[:5]) && (len(text) == 5 || text[5] == '.') {
		return refuse(text, "looks like a spreadsheet's count of days; write dates as 2024-12-31")
	}
	return nil
}

// isPlainDate reports whether a text is a valid date, or date and time, in the form that every database reads.
func isPlainDate(text string) bool {
	if len(text) != len(time.DateOnly) && len(text) != len(time.DateTime) {
		return false
	}
	_, err := time.Parse(time.DateTime[:len(text)], text)
	return err == nil
}

// A moment is a date, a time of day, or both. Each part is in ISO's form, or empty.
type moment struct{ date, clock, zone string }

func (m moment) String() string { return strings.TrimSpace(m.date+" "+m.clock) + m.zone }

// inUTC takes a moment that has all three parts.
func (m moment) inUTC() (moment, bool) {
	for _, layout := range []string{"2006-01-02 15:04:05-07:00", "2006-01-02 15:04-07:00"} {
		if t, err := time.Parse(layout, m.String()); err == nil {
			return moment{date: t.UTC().Format(time.DateOnly), clock: t.UTC().Format("15:04:05.999999")}, true
		}
	}
	return m, false
}

var (
	clockAtEnd = regexp.MustCompile(`(?i)(?:^|T|,?\s+)(\d{1,2}):([0-5]\d)(:(?:[0-5]\d|60)(?:[.,]\d+)?)?[\s\x{a0}\x{202f}]*([AP]M)?\s*` +
		`(?:(Z|UTC|GMT)|([-+])(\d{1,2}):?([0-5]\d)?(?: [A-Z]{3,5})?)?$`)
	weekday = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? `)
	// shortYear is how spreadsheets write a date by default: 15-Mar-24.
	shortYear = regexp.MustCompile(`^(\d{1,2}[-/ ][[:alpha:]]{3}[-/ ])(\d\d)$`)
	// dateLayouts leave no doubt of which number is which.
	dateLayouts = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2006-Jan-2",
		"2 Jan 2006", "2-Jan-2006", "2/Jan/2006", "Jan 2, 2006", "Jan 2 2006", "2 January 2006", "January 2, 2006", "January 2 2006",
	}
)

// parseMoment reads what people, spreadsheets and YAML write.
func parseMoment(text string) (m moment, ok bool) {
	if found := clockAtEnd.FindStringSubmatch(text); found != nil {
		text = text[:len(text)-len(found[0])]
		m.zone = zoneOf(found[5], found[6], found[7], found[8])
		m.clock, ok = clockOf(found[1], found[2], found[3], found[4])
		if !ok || text == "" {
			return m, ok
		}
	}
	text = withCentury(weekday.ReplaceAllString(text, ""))
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			m.date = t.Format(time.DateOnly)
			return m, true
		}
	}
	return m, false
}

// withCentury takes the one that PostgreSQL does, so that a file gives the same day on every engine.
func withCentury(date string) string {
	found := shortYear.FindStringSubmatch(date)
	switch {
	case found == nil:
		return date
	case found[2] < "70":
		return found[1] + "20" + found[2]
	}
	return found[1] + "19" + found[2]
}

func clockOf(hours, minutes, seconds, half string) (clock string, ok bool) {
	hour, _ := strconv.Atoi(hours) // the pattern has seen digits
	if hour > 24 || half != "" && hour > 12 {
		return "", false
	}
	if half != "" {
		hour %= 12
	}
	if strings.EqualFold(half, "PM") {
		hour += 12
	}
	return fmt.Sprintf("%02d:%s%s", hour, minutes, strings.Replace(seconds, ",", ".", 1)), true
}

func zoneOf(utc, sign, hours, minutes string) string {
	switch {
	case utc != "":
		return "+00:00"
	case sign == "":
		return ""
	}
	return fmt.Sprintf("%s%02s:%02s", sign, hours, minutes)
}

// readClock spells a time of day in ISO's form. Any other text may be a length of time, and stays.
func readClock(text string) Cell {
	if m, ok := parseMoment(text); ok && m.date == "" && !strings.HasSuffix(text, "Z") {
		text = m.String()
	}
	return Cell{Text, text}
}
