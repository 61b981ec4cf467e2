// Package crash finds where a test binary's output turns into the report of a panic or a fatal error.
package crash

import "strings"

// Starts reports whether line is the first of such a report.
func Starts(line string) bool {
	return strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ")
}

// Before cuts the report off a test's output, so that it can be shown once, for the whole process.
func Before(output string) string {
	end := 0
	for line := range strings.Lines(output) {
		if Starts(line) {
			break
		}
		end += len(line)
	}
	return output[:end]
}
