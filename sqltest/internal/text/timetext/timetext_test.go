package timetext_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"2024-05-01": "2024-05-01T00:00:00Z", "2024-05-01 10:30": "2024-05-01T10:30:00Z", "2024-05-01 10:30:00.25+02": "2024-05-01T08:30:00.25Z",
		"2024-05-01t10:30:00z": "2024-05-01T10:30:00Z", "2024-05-01T10:30:00-05:30": "2024-05-01T16:00:00Z",
		"1900-01-01 00:19:32+00:19:32": "1900-01-01T00:00:00Z", "2024-05-01 10:30:00 UTC": "2024-05-01T10:30:00Z",
		"2024-02-30": "", "2024-05-01 25:00": "", "0000-00-00": "", "2024-05-01 BC": "", "2024-05-01 10:30:00.0000000001": "", "2024": "",
	} {
		got := ""
		if at, ok := timetext.Parse(text); ok {
			got = at.UTC().Format(time.RFC3339Nano)
		}
		assert.Equal(t, want, got, text)
	}
}

func TestSeconds(t *testing.T) {
	for text, want := range map[string]string{
		"1 day 02:00:00.5": "93600.5", "-1 days +01:00:00": "-82800", "-00:00:01": "-1", "1 year 1 mon": "33696000", "838:59": "3020340",
		"P1M1DT1M": "2678460", "PT-1.5S": "-1.5", "1h30m": "5400", "-1h30m": "-5400", "@ 2 Hours ago": "-7200", "250ms": "0.25",
		"": "", "P": "", "5": "", "1 fortnight": "", "1 day x": "", "00:61": "",
	} {
		got := ""
		if seconds, ok := timetext.Seconds(text); ok {
			got = seconds.String()
		}
		assert.Equal(t, want, got, text)
	}
}
