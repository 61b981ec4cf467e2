package cover

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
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

func (s score) percent() string {
	if s.counted() == 0 {
		return "-"
	}
	return percent(s.noticed(), s.counted())
}

// below is true if nothing could be judged, since that must not pass a gate.
func (s score) below(minimum float64) bool {
	if s.counted() == 0 {
		return minimum > 0 && s.accepted == 0
	}
	return float64(100*s.noticed())/float64(s.counted()) < minimum
}

func (q *subject) position(line int) string { return discover.Show(q.file) + ":" + strconv.Itoa(line) }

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

func writeSurvivors(out io.Writer, subjects []*subject) {
	printed := false
	for _, q := range subjects {
		if n := scoreOf(q).survived; len(q.tests) == 0 && n > 0 {
			fmt.Fprintf(out, "%s: no test runs %s, so %s survived\n", q.position(q.Pos.Line()), q.Name, cli.Plural(n, "mutant"))
			printed = true
			continue
		}
		for _, m := range q.mutants {
			if m.status == trial.Survived && m.Accepted == "" {
				fmt.Fprintf(out, "%s: %s: %s survived: %s\n", q.position(m.Line), q.Name, m.Class, m.Diff)
				printed = true
			}
		}
	}
	if printed {
		fmt.Fprintln(out)
	}
}

func writeScores(out io.Writer, subjects []*subject) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SCORE\tKILLED\tTIMEOUT\tSURVIVED\tACCEPTED\tINVALID\tQUERY")
	for _, q := range subjects {
		s := scoreOf(q)
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\t%d\t%s (%s)\n", s.percent(), s.killed, s.timedOut, s.survived, s.accepted, s.invalid, q.Name, q.position(q.Pos.Line()))
	}
	table.Flush()
}
