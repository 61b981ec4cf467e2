package results

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"time"
)

// An Event is one line of test2json.
type Event struct {
	Time time.Time `json:",omitzero"`
	// Action is empty for a line that is no event.
	Action      string
	Package     string  `json:",omitempty"`
	Test        string  `json:",omitempty"`
	Elapsed     float64 `json:",omitempty"`
	Output      string  `json:",omitempty"`
	ImportPath  string  `json:",omitempty"`
	FailedBuild string  `json:",omitempty"`
	Key         string  `json:",omitempty"`
	Value       string  `json:",omitempty"`

	// Framing is set for output with which go test marks a test's progress, such as "=== RUN".
	Framing bool `json:"-"`
}

// Ends reports whether the event gives a test or a package its verdict.
func (e Event) Ends() bool { return e.Action == "pass" || e.Action == "fail" || e.Action == "skip" }

// Announces returns the action that a line such as "--- PASS: TestA (0.00s)" stands for, or "".
func (e Event) Announces() string {
	if !e.Framing {
		return ""
	}
	mark, _, _ := strings.Cut(strings.TrimLeft(e.Output, " "), ": ")
	switch mark {
	case "--- PASS":
		return "pass"
	case "--- FAIL":
		return "fail"
	case "--- SKIP":
		return "skip"
	}
	return ""
}

// A Decoder reads the lines of one stream, in order. The zero Decoder is ready to use.
type Decoder struct {
	// midFraming has the packages whose last output was the start of a framing
	// line. test2json cuts lines at 1,024 bytes, and attributes can be longer.
	midFraming map[string]bool
}

// Decode reads a line, with or without its line end.
func (d *Decoder) Decode(line []byte) Event {
	e := parse(bytes.TrimRight(line, "\r\n"))
	if e.Action != "output" || e.Test == "" {
		return e
	}
	e.Framing = d.midFraming[e.Package] || isFraming(e.Output, e.Test)
	if e.Framing && !strings.HasSuffix(e.Output, "\n") {
		if d.midFraming == nil {
			d.midFraming = map[string]bool{}
		}
		d.midFraming[e.Package] = true
	} else {
		delete(d.midFraming, e.Package)
	}
	return e
}

var marks = [...]string{"=== RUN ", "=== PAUSE ", "=== CONT ", "=== NAME ", "=== ATTR ", "--- PASS: ", "--- FAIL: ", "--- SKIP: "}

// isFraming also looks at the name, since a test may print the output of another go test.
func isFraming(output, test string) bool {
	output = strings.TrimLeft(output, " ")
	for _, mark := range marks {
		if rest, ok := strings.CutPrefix(output, mark); ok {
			rest = strings.TrimLeft(rest, " ")
			after, named := strings.CutPrefix(rest, test)
			if named && after != "" {
				return after[0] == ' ' || after[0] == '\n'
			}
			// The line was cut within a very long name.
			return rest != "" && strings.HasPrefix(test, rest)
		}
	}
	return false
}

func parse(line []byte) Event {
	if e, ok := scan(string(line)); ok {
		return e
	}
	var e Event
	if json.Unmarshal(line, &e) != nil {
		return Event{}
	}
	return e
}

// scan reads a line in the go command's own layout. It declines any other, and whatever it is
// unsure of. Package json takes six times as long (BenchmarkParse), which is more than
// the whole time that docs/speed.md gives for recording an event.
func scan(line string) (e Event, ok bool) {
	rest, ok := strings.CutPrefix(line, "{")
	for ok {
		var key string
		key, rest, ok = scanString(rest)
		if !ok || !strings.HasPrefix(rest, ":") {
			break
		}
		rest, ok = e.scanField(key, rest[1:])
		if ok && rest == "}" {
			return e, true
		}
		if ok {
			rest, ok = strings.CutPrefix(rest, ",")
		}
	}
	return Event{}, false
}

// scanField reads the value at the start of text.
func (e *Event) scanField(key, text string) (rest string, ok bool) {
	var err error
	if key == "Elapsed" {
		rest = strings.TrimLeft(text, "0123456789.")
		e.Elapsed, err = strconv.ParseFloat(text[:len(text)-len(rest)], 64)
		return rest, err == nil
	}
	value, rest, ok := scanString(text)
	switch key {
	case "Time":
		e.Time, err = time.Parse(time.RFC3339Nano, value)
	case "Action":
		e.Action = value
	case "Package":
		e.Package = value
	case "Test":
		e.Test = value
	case "Output":
		e.Output = value
	case "Key":
		e.Key = value
	case "Value":
		e.Value = value
	default:
		return "", false
	}
	return rest, ok && err == nil
}

// scanString reads a string that has no escape, or only a last "\n".
func scanString(text string) (value, rest string, ok bool) {
	text, ok = strings.CutPrefix(text, `"`)
	end := strings.IndexByte(text, '"')
	if !ok || end < 0 {
		return "", "", false
	}
	value, rest = text[:end], text[end+1:]
	switch escape := strings.IndexByte(value, '\\'); {
	case escape < 0:
		return value, rest, true
	case value[escape:] == `\n`:
		return value[:escape] + "\n", rest, true
	}
	return "", "", false
}

// isTorn tells an event that was cut short from a program's own JSON log line.
func isTorn(line []byte) bool {
	return bytes.HasPrefix(line, []byte(`{"Time":"`)) && !bytes.HasSuffix(bytes.TrimSpace(line), []byte("}"))
}
