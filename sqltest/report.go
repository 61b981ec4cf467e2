package sqltest

import (
	"encoding/json"
	"flag"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

var failedFast atomic.Bool

// report writes through t.Output, which adds no position of Go code.
func report(t testing.TB, out executor.Outcome) {
	for _, q := range out.Queries {
		attr(t, "query", queryAttr(q))
	}
	if path := out.Path.String(); path != "" {
		attr(t, "database", path)
	}
	for _, fault := range out.Faults {
		fail(t, fault.Kind, textOf(t, fault))
		if readByProgram() && (fault.Expected != nil || fault.Actual != nil) {
			attr(t, "expected", jsonLines(fault.Expected))
			attr(t, "actual", jsonLines(fault.Actual))
		}
	}
	for _, note := range out.Notes {
		fmt.Fprintln(t.Output(), note)
	}
	if out.Skip != "" && len(out.Faults) == 0 {
		fmt.Fprintln(t.Output(), out.Skip)
		t.SkipNow()
	}
}

var shownBy sync.Map // the text of a shared fault → the name of the first test that had it

// textOf returns a fault as t shows it. That of a broken migration is whole only for the first test that meets it.
func textOf(t testing.TB, fault executor.Fault) string {
	text := fault.String()
	if fault.Shared == "" {
		return text
	}
	if first, _ := shownBy.LoadOrStore(text, t.Name()); first != t.Name() {
		return fmt.Sprintf("%s: error: %s; the whole error is under %s", fault.Pos, fault.Shared, first)
	}
	return text
}

func queryAttr(q *plan.Query) string { return q.Name + " " + q.Pos.String() }

// lineBreaks may stand in a file's name, but not in an attribute.
var lineBreaks = strings.NewReplacer("\n", " ", "\r", " ")

func attr(t testing.TB, key, value string) {
	// A benchmark's attributes would be printed among its results.
	if _, ok := t.(*testing.B); !ok {
		t.Attr(key, lineBreaks.Replace(value))
	}
}

// readByProgram reports whether this is go test -json. To a person, some attributes would only repeat the text.
func readByProgram() bool { return testFlag("v") == "test2json" }

func testFlag(name string) string {
	if f := flag.Lookup("test." + name); f != nil {
		return f.Value.String()
	}
	return ""
}

// maxAttr leaves room for a test's name: test2json makes no event of a line over 4,096 bytes.
const maxAttr = 3000

// jsonLines returns a JSON array of as many lines as an attribute holds. A last one counts the rest.
func jsonLines(lines []string) string {
	var quoted []string
	size := 0
	for i, line := range lines {
		// A character can take six bytes in JSON, and the first line must fit.
		text, _ := json.Marshal(source.Shorten(line, maxAttr/7)) // A string always can be.
		size += len(text) + 1
		if size > maxAttr {
			quoted = append(quoted, fmt.Sprintf(`"… and %d more"`, len(lines)-i))
			break
		}
		quoted = append(quoted, string(text))
	}
	return "[" + strings.Join(quoted, ",") + "]"
}

func fail(t testing.TB, kind executor.Kind, text string) {
	fmt.Fprintln(t.Output(), text)
	if readByProgram() {
		attr(t, "failure", kind.String())
	}
	t.Fail()
	if testFlag("failfast") == "true" {
		failedFast.Store(true)
	}
}

// failf fails t with an error, as opposed to an expectation that was not met.
func failf(t testing.TB, format string, args ...any) {
	fail(t, executor.Error, fmt.Sprintf(format, args...))
}

func fatalf(t testing.TB, format string, args ...any) {
	failf(t, format, args...)
	t.FailNow()
}
