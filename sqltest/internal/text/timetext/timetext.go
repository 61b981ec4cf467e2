// Package timetext reads times and intervals as servers print them and as people write them.
package timetext

import (
	"regexp"
	"strings"
	"time"
)

// The groups are the date, the hour and minute, the seconds, and the zone.
var timeForm = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d)(?:(:\d\d(?:\.\d{1,9})?)0*)? ?([Zz]|UTC|[-+]\d\d(?::?\d\d){0,2})?)?$`)

// Parse reads a date, or a date with a time of day. Without a zone it is in UTC.
func Parse(text string) (time.Time, bool) {
	// Most text is no time, and this is asked of every cell.
	if len(text) < len(time.DateOnly) || text[4] != '-' {
		return time.Time{}, false
	}
	m := timeForm.FindStringSubmatch(text)
	if m == nil {
		return time.Time{}, false
	}
	clock, zone := m[2]+m[3], "+"
	if clock == "" {
		clock = "00:00"
	}
	if m[3] == "" {
		clock += ":00"
	}
	if strings.ContainsAny(m[4], "+-") {
		zone = strings.ReplaceAll(m[4], ":", "")
	}
	zone += strings.Repeat("0", len("+070000")-len(zone))
	t, err := time.Parse(time.DateTime+"-070000", m[1]+" "+clock+zone)
	return t, err == nil
}

// ParseRFC3339 reads a time only in the form that Go and JSON give it.
func ParseRFC3339(text string) (time.Time, bool) {
	if len(text) < len("2006-01-02T15:04:05Z") || text[10] != 'T' {
		return time.Time{}, false
	}
	t, err := time.Parse(time.RFC3339, text)
	return t, err == nil
}

// WallClock returns what t's own clock shows, as a time in UTC.
func WallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}
