package cover

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
)

// A worker runs rounds in one process of a test binary, and starts another when that has ended.
type worker struct {
	binary gotest.Binary

	// The rest is nil while there is no process.
	input *os.File
	kill  context.CancelFunc
	// events is closed when the process has ended, and exit is then how.
	events chan trial.Event
	exit   error
}

// An outcome has the events of a round.
type outcome map[trial.Event]bool

// inNewProcess is no event of a binary's. It says that no earlier round can have had an effect on this one.
const inNewProcess trial.Event = "new"

// passed reports whether the test ran, and in time.
func (o outcome) passed() bool { return o[trial.Began] && o[trial.Passed] && !o[trial.Cut] }

const (
	// startLimit is what a process may take besides the test, as for starting a server and migrating.
	startLimit = 5 * time.Minute
	// endLimit is what a test may take once its connections are cut.
	endLimit = 5 * time.Second
	// exitLimit is what a process may take to clean up.
	exitLimit = 30 * time.Second
)

func (w *worker) start(ctx context.Context, pattern string) error {
	theirs, ours, err := os.Pipe()
	if err != nil {
		return err
	}
	ctx, w.kill = context.WithCancel(ctx)
	events := make(chan trial.Event)
	w.input, w.events = ours, events
	bin := w.binary
	bin.Flags = []string{"-test.run=" + pattern, trial.RoundsArgument}
	go func() {
		defer close(events)
		defer theirs.Close()
		w.exit = bin.Talk(ctx, theirs, func(line []byte) {
			if e, ok := trial.ParseEvent(line); ok {
				events <- e
			}
		})
	}()
	return nil
}

// stop lets the process drop its databases and end.
func (w *worker) stop() {
	if w.events == nil {
		return
	}
	_ = w.input.Close() // Nothing is buffered.
	impatient := time.AfterFunc(exitLimit, w.kill)
	for range w.events {
		// The channel closes when the process has ended.
	}
	impatient.Stop()
	w.kill()
	w.input, w.kill, w.events = nil, nil, nil
}

// run runs a round. A process that dies in it has failed it.
func (w *worker) run(ctx context.Context, round trial.Round) (outcome, error) {
	for {
		isNew := w.events == nil
		if isNew {
			if err := w.start(ctx, round.Pattern); err != nil {
				return nil, err
			}
		}
		_ = json.NewEncoder(w.input).Encode(round) // If the process has ended, listen sees that.
		heard := w.listen(round.Limit, isNew)
		if heard[trial.Passed] || heard[trial.Failed] {
			return heard, ctx.Err()
		}
		w.stop()
		if _, cannotStart := errors.AsType[*fs.PathError](w.exit); cannotStart {
			return nil, w.exit
		}
		// An older process may have been on its way out, or an earlier mutant may have spoilt it, as by leaving a mutex locked.
		if isNew || heard[trial.Changed] || ctx.Err() != nil {
			heard[trial.Passed] = w.exit == nil
			return heard, ctx.Err()
		}
	}
}

// listen gathers events until the round or the process ends. It kills one that hangs where cutting its connections is no help.
func (w *worker) listen(limit time.Duration, isNew bool) outcome {
	heard := outcome{inNewProcess: isNew}
	late := time.NewTimer(limit + endLimit)
	if isNew {
		late.Reset(limit + startLimit)
	}
	defer late.Stop()
	for {
		select {
		case e, open := <-w.events:
			heard[e] = true
			if e == trial.Changed {
				late.Reset(limit + endLimit)
			}
			if !open || e == trial.Passed || e == trial.Failed {
				return heard
			}
		case <-late.C:
			heard[trial.Cut] = true
			w.kill()
		}
	}
}
