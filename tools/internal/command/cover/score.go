package cover

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
)

// A score counts mutants. Accepted survivors and invalid mutants are neither for nor against the tests.
type score struct{ killed, timedOut, survived, accepted, invalid int }

func (s *score) add(m *mutant) {
	switch {
	case m.status == trial.Killed:
		s.killed++
	case m.status == trial.TimedOut:
		s.timedOut++
	case m.status == trial.Invalid:
		s.invalid++
	case m.Accepted != "":
		s.accepted++
	default:
		s.survived++
	}
}

func scoreOf(subjects ...*subject) score {
	var s score
	for _, q := range subjects {
		for _, m := range q.mutants {
			s.add(m)
		}
	}
	return s
}

func (s score) noticed() int { return s.killed + s.timedOut }
func (s score) counted() int { return s.noticed() + s.survived }

func (s score) percent() string { return percent(s.noticed(), s.counted()) }

// below is true if nothing could be judged, since that must not pass a gate.
func (s score) below(minimum float64) bool {
	if s.counted() == 0 {
		return minimum > 0 && s.accepted == 0
	}
	return float64(100*s.noticed())/float64(s.counted()) < minimum
}

func (o *mutateOptions) conclude(subjects []*subject) error {
	out := bufio.NewWriter(o.stdout)
	var verdict io.Writer = out
	if o.format == "json" {
		writeJSON(out, subjects)
		verdict = o.stderr
	} else {
		writeSurvivors(out, subjects)
		writeScores(out, subjects)
	}
	total := scoreOf(subjects...)
	fmt.Fprintf(verdict, "mutation score: %s (%d of %d noticed; %d accepted, %d invalid)\n",
		total.percent(), total.noticed(), total.counted(), total.accepted, total.invalid)
	if total.below(o.minimum) {
		fmt.Fprintf(verdict, "FAIL below the minimum of %v%%\n", o.minimum)
	}
	if err := out.Flush(); err != nil {
		return err
	}
	if total.below(o.minimum) {
		return cli.Failed
	}
	return nil
}

func writeJSON(out *bufio.Writer, subjects []*subject) {
	type line struct {
		Query    string       `json:"query"`
		Source   string       `json:"source"`
		SQL      string       `json:"sql"`
		Status   trial.Status `json:"status"`
		Class    string       `json:"class"`
		Diff     string       `json:"diff"`
		Accepted string       `json:"accepted,omitempty"`
	}
	enc := json.NewEncoder(out)
	enc.SetEscapeHTML(false)
	for _, q := range subjects {
		for _, m := range q.mutants {
			l := line{Query: q.Name, Source: q.position(m.Line), SQL: m.SQL, Status: m.status, Class: m.Class, Diff: m.Diff}
			if m.status == trial.Survived {
				l.Accepted = m.Accepted
			}
			_ = enc.Encode(l) // Flush reports a failed write.
		}
	}
}

// unknownLine stands for the position of a statement whose Go code is not known.
const unknownLine = "(unknown line)"

// writeSurvivors gives the worst first, and then a line for each query that no test runs.
func writeSurvivors(out io.Writer, subjects []*subject) {
	type line struct {
		rank int
		text string
	}
	var lines []line
	for _, q := range subjects {
		if n := scoreOf(q).survived; len(q.tests) == 0 && n > 0 {
			lines = append(lines, line{math.MaxInt, fmt.Sprintf("%s: no test runs %s, so %s survived", q.position(q.line), q.Name, cli.Plural(n, "mutant"))})
			continue
		}
		for _, m := range q.mutants {
			if m.status != trial.Survived || m.Accepted != "" {
				continue
			}
			where := cmp.Or(q.position(m.Line), unknownLine)
			if q.Name != "" || q.file == "" {
				where += ": " + q.title()
			}
			lines = append(lines, line{m.Rank, fmt.Sprintf("%s: %s survived: %s", where, m.Class, m.Diff)})
		}
	}
	slices.SortStableFunc(lines, func(a, b line) int { return cmp.Compare(a.rank, b.rank) })
	for _, l := range lines {
		fmt.Fprintln(out, l.text)
	}
	if lines != nil {
		fmt.Fprintln(out)
	}
}

func writeScores(out io.Writer, subjects []*subject) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SCORE\tKILLED\tTIMEOUT\tSURVIVED\tACCEPTED\tINVALID\tQUERY")
	for _, q := range subjects {
		if len(q.tests) == 0 || q.Name == "" && len(q.mutants) == 0 {
			continue
		}
		s, where := scoreOf(q), unknownLine
		if q.file != "" {
			where = "(" + q.position(q.line) + ")"
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\t%d\t%s %s\n", s.percent(), s.killed, s.timedOut, s.survived, s.accepted, s.invalid, q.title(), where)
	}
	table.Flush()
}
