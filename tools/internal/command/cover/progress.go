package cover

import (
	"fmt"
	"io"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/report"
)

// A progress counts the mutants that are decided: in place on a terminal, and otherwise in a line now and then.
type progress struct {
	out                   io.Writer
	inPlace               bool
	done, survived, total int
	shown                 time.Time
}

func newProgress(out io.Writer) *progress {
	return &progress{out: out, inPlace: report.IsTerminal(out), shown: time.Now()}
}

func (p *progress) add(s trial.Status) {
	p.done++
	if s == trial.Survived {
		p.survived++
	}
	pause, end := 5*time.Second, "\n"
	if p.inPlace {
		pause, end = 100*time.Millisecond, "\r"
	}
	if time.Since(p.shown) >= pause || p.done == p.total {
		p.shown = time.Now()
		fmt.Fprintf(p.out, "sqltest: %d of %d tried, %d survived%s", p.done, p.total, p.survived, end)
	}
}

// clear frees the terminal's line for other text.
func (p *progress) clear() {
	if p.inPlace {
		fmt.Fprint(p.out, "\x1b[K")
	}
}
