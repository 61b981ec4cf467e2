package sentsql

import (
	"context"
	"database/sql"
	"reflect"
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
)

// A sender is the code that waits for a statement's answer. The zero sender is not known.
type sender struct {
	callers []trial.Caller
	// tests has the test function among the callers, if any. For TestMain's database it has otherwise all that are running.
	tests       []string
	isMigration bool
}

// Each of these lists has the starts of functions' names.
var (
	drivers = []string{
		"database/sql.", "github.com/jackc/pgx", "github.com/jackc/pgconn", "github.com/lib/pq",
		"github.com/go-sql-driver/mysql", "github.com/go-pg/pg", "github.com/uptrace/bun/driver",
	}
	// waits are where a goroutine is in a driver, and has sent nothing.
	waits = []string{
		"database/sql.(*DB).conn", "github.com/jackc/pgx/v5/pgxpool.(*Pool).Acquire", "github.com/jackc/pgx/v5.(*Conn).WaitForNotification",
	}
	migrationTools = []string{
		"github.com/pressly/goose", "github.com/golang-migrate/migrate", "github.com/jackc/tern", "github.com/rubenv/sql-migrate",
		"github.com/amacneil/dbmate", "github.com/uptrace/bun/migrate", "github.com/go-gormigrate/", "github.com/go-testfixtures/",
		"gorm.io/gorm/migrator", "ariga.io/atlas", "entgo.io/ent/dialect/sql/schema",
	}
	ours = []string{"github.com/go-sqltest/sqltest/sqltest.", "github.com/go-sqltest/sqltest/sqltest/"}
)

// isInProcess reports whether a listener is called by the statement's sender itself, as on SQLite.
func isInProcess(s *relay.Statement) bool { return s.ConnID == "" }

// findSender is called while a statement is held. Nothing on the wire says who sent it, so it looks for
// the goroutine that is within a driver. It gives up if there is none, or if two could be the one.
func findSender(s *relay.Statement, test string) sender {
	if standardLibrary == "" {
		// With -trimpath, a stack does not tell whose a file is.
		return sender{}
	}
	if isInProcess(s) {
		return senderOf(ownStack())
	}
	all := goroutines()
	from := waitingSender(all, test)
	if test == "" && from.tests == nil {
		// The sender may be a server's goroutine, which works for a test.
		for _, g := range all {
			if calls(g.stack, []string{"testing.tRunner"}) && !calls(g.stack, []string{"testing.(*T).Parallel"}) {
				from.tests = append(from.tests, senderOf(g.stack).tests...)
			}
		}
	}
	return from
}

func waitingSender(all []goroutine, test string) sender {
	var own, possible []sender
	function, _, _ := strings.Cut(test, "/")
	for _, g := range all {
		if !calls(g.stack, drivers) || calls(g.stack, waits) {
			continue
		}
		switch from := senderOf(g.stack); {
		case from.callers == nil && !from.isMigration:
		case g.test == test:
			own = append(own, from)
		case g.test == "", test == "", strings.HasPrefix(g.test+"/", function+"/"):
			possible = append(possible, from)
		}
	}
	if own == nil {
		own = possible
	}
	if own == nil || slices.ContainsFunc(own, func(other sender) bool { return !other.sameLine(own[0]) }) {
		return sender{}
	}
	return own[0]
}

func (s sender) sameLine(other sender) bool {
	return slices.Equal(s.tests, other.tests) && slices.Equal(s.callers[:min(len(s.callers), 1)], other.callers[:min(len(other.callers), 1)])
}

func calls(stack []runtime.Frame, functions []string) bool {
	return slices.ContainsFunc(stack, func(f runtime.Frame) bool { return isAmong(f, functions) })
}

func isAmong(f runtime.Frame, functions []string) bool {
	return slices.ContainsFunc(functions, func(start string) bool { return strings.HasPrefix(f.Function, start) })
}

var testFunction = regexp.MustCompile(`^(?:[^(]*/)?[^./]+\.(Test\w*)(?:\.|$)`)

func senderOf(stack []runtime.Frame) sender {
	const maxCallers = 8
	from := sender{isMigration: calls(stack, migrationTools)}
	for _, f := range stack {
		if !isUsers(f) {
			continue
		}
		if len(from.callers) < maxCallers {
			from.callers = append(from.callers, trial.Caller{File: f.File, Line: f.Line})
		}
		if found := testFunction.FindStringSubmatch(f.Function); found != nil && found[1] != "TestMain" {
			from.tests = []string{found[1]}
		}
	}
	return from
}

// standardLibrary is the folder of Go's own packages, as stacks have it.
var standardLibrary = func() string {
	at := reflect.ValueOf(sql.Drivers).Pointer()
	file, _ := runtime.FuncForPC(at).FileLine(at)
	return strings.TrimSuffix(file, "database/sql/sql.go")
}()

// isUsers reports whether a call is in code that the user can edit. A module's folder in the cache has its version.
func isUsers(f runtime.Frame) bool {
	isLibrary := strings.HasPrefix(f.File, standardLibrary) || strings.Contains(f.File, "@v") || strings.Contains(f.File, "/vendor/")
	return strings.HasSuffix(f.File, "_test.go") || strings.HasSuffix(f.File, ".go") && f.File != "_testmain.go" && !isLibrary && !isAmong(f, ours)
}

func ownStack() (stack []runtime.Frame) {
	var counters [128]uintptr
	frames := runtime.CallersFrames(counters[:runtime.Callers(2, counters[:])])
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		stack = append(stack, f)
	}
	return stack
}

const label = "sqltest"

// labelGoroutine marks the calling goroutine, and all that it starts from now on, as a test's.
func labelGoroutine(test string) {
	if test != "" {
		pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels(label, test)))
	}
}

type goroutine struct {
	// test is from its label, if it has one.
	test  string
	stack []runtime.Frame
}

// goroutines reads the text of a profile, since runtime.GoroutineProfile has no labels, and too few frames to get past an ORM.
func goroutines() (all []goroutine) {
	var text strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&text, 1) // A Builder takes all.
	for block := range strings.SplitSeq(text.String(), "\n\n") {
		var g goroutine
		for line := range strings.SplitSeq(block, "\n") {
			if _, rest, ok := strings.Cut(line, `"`+label+`":`); ok {
				quoted, _ := strconv.QuotedPrefix(rest)
				g.test, _ = strconv.Unquote(quoted) // Without a label, it may be any test's.
			} else if f, ok := parseFrame(line); ok {
				g.stack = append(g.stack, f)
			}
		}
		all = append(all, g)
	}
	return all
}

// parseFrame reads "# ADDRESS FUNCTION+OFFSET FILE:LINE", whose parts have tabs between them.
func parseFrame(line string) (f runtime.Frame, ok bool) {
	parts := strings.FieldsFunc(line, func(r rune) bool { return r == '\t' })
	if len(parts) != 4 {
		return f, false
	}
	colon := strings.LastIndexByte(parts[3], ':')
	number, err := strconv.Atoi(parts[3][colon+1:])
	f.Function, _, _ = strings.Cut(parts[2], "+0x")
	f.File, f.Line = parts[3][:max(colon, 0)], number
	return f, err == nil
}
