package report

import (
	"regexp"
	"strings"
)

// positioned matches the line that opens a failure of the runtime's.
var positioned = regexp.MustCompile(`(?m)^\s*\S.*?\.(?:sqltest|scaf|sql):\d+(:\d+: |: error: |: )`)

// classify tells a failed expectation from a broken set-up by the first such line,
// since later ones may be quoted data. A line with a column is a fault in the source.
func classify(output string) Outcome {
	if m := positioned.FindStringSubmatch(output); m != nil && m[1] != ": " {
		return Errored
	}
	return Failed
}

// isFraming reports whether go test printed the line to mark a test's progress.
func isFraming(line string) bool {
	for _, prefix := range [...]string{"=== RUN ", "=== PAUSE ", "=== CONT ", "=== NAME ", "=== ATTR ", "--- PASS: ", "--- FAIL: ", "--- SKIP: "} {
		if strings.HasPrefix(line, prefix) {
			return true
		}
	}
	return false
}

// announcement returns the action of a line such as "--- PASS: TestA (0.00s)", if it is about test.
func announcement(line, test string) string {
	head, rest, _ := strings.Cut(line, ": ")
	if action, ok := strings.CutPrefix(head, "--- "); ok && strings.HasPrefix(rest, test+" (") {
		return strings.ToLower(action)
	}
	return ""
}

// tidy removes go test's indentation, and ends the text with a newline.
func tidy(output string) string {
	var b strings.Builder
	for line := range strings.Lines(strings.TrimRight(output, " \n")) {
		b.WriteString(strings.TrimPrefix(line, "    "))
	}
	if b.Len() > 0 {
		b.WriteByte('\n')
	}
	return b.String()
}
