package journal

import (
	"bytes"
	"encoding/json"
)

// A head is what the writer needs to know of a line. Its action is empty if the line is no event.
type head struct {
	action, pkg, test []byte
	elapsed           float64
}

func parseHead(line []byte) head {
	if h, ok := scanHead(line); ok {
		return h
	}
	return decodeHead(line)
}

func decodeHead(line []byte) head {
	var e struct {
		Action, Package, Test string
		Elapsed               float64
	}
	if json.Unmarshal(line, &e) != nil {
		return head{}
	}
	return head{[]byte(e.Action), []byte(e.Package), []byte(e.Test), e.Elapsed}
}

// scanHead reads the front of a test's event in the go command's own layout,
// which spares nine lines in ten the JSON decoder. It declines the events that
// decide a result, since those must be well-formed to their end.
func scanHead(line []byte) (h head, ok bool) {
	rest, ok := bytes.CutPrefix(line, []byte("{"))
	if !ok {
		return h, false
	}
	_, rest, _ = scanField(rest, `"Time":"`)
	if h.action, rest, ok = scanField(rest, `"Action":"`); !ok {
		return h, false
	}
	switch string(h.action) {
	case "output", "run", "pause", "cont", "attr":
	default:
		return h, false
	}
	if h.pkg, rest, ok = scanField(rest, `"Package":"`); !ok {
		return h, false
	}
	h.test, _, ok = scanField(rest, `"Test":"`)
	return h, ok
}

// scanField reads a string field that has no escapes, and the comma after it.
func scanField(text []byte, opening string) (value, rest []byte, ok bool) {
	if len(text) < len(opening) || string(text[:len(opening)]) != opening {
		return nil, text, false
	}
	rest = text[len(opening):]
	end := bytes.IndexByte(rest, '"')
	if end < 0 || bytes.IndexByte(rest[:end], '\\') >= 0 {
		return nil, text, false
	}
	return rest[:end], bytes.TrimPrefix(rest[end+1:], []byte(",")), true
}
