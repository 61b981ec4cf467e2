package executor

import (
	"context"
	"errors"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// A Repeater runs one case again and again, for one goroutine. It keeps its
// database for as long as the case passes on it, and otherwise opens one each time.
type Repeater struct {
	run *run
	// used is set if the case has run on the database; once, if it cannot run twice.
	used, once bool
}

// Repeat returns a Repeater for n, or the outcome of a case that cannot be run so.
func (f *File) Repeat(n *model.Node) (*Repeater, Outcome) {
	r := f.newRun(n)
	switch {
	case f.sessions != nil:
		r.Skip = skipped(n.Pos, "its file's tests share one database, so it cannot be repeated alone")
	case walksHistory(n) && n.Case.Across == nil:
		r.Skip = skipped(n.Pos, "a check of a migration has no speed to measure")
	case n.Case.IsInterleave():
		r.Skip = skipped(n.Pos, "an interleave tries orders, which has no speed to measure")
	case r.admit():
		// A load's final steps speak of one run. To try it again after a failure would also hide a race.
		return &Repeater{run: r, once: n.Case.IsLoad()}, Outcome{}
	}
	return nil, r.Outcome
}

// Prepare opens the database, if none is open.
func (p *Repeater) Prepare(ctx context.Context) error {
	r := p.run
	if r.db == nil {
		p.used = false
		if _, err := r.prepare(ctx, r.file.setups(r.node), r.file.plannedSpec(r.target, r.node, nil)); err != nil {
			r.fail(broken(r.node.Pos, err))
		}
	}
	return p.failure()
}

// Next runs and checks the case's steps, and adds how long they took to total.
func (p *Repeater) Next(ctx context.Context, total *Timing) error {
	if err := p.Prepare(ctx); err != nil {
		return err
	}
	p.run.timing = total
	start := time.Now()
	p.run.steps(ctx)
	took := time.Since(start)
	if p.used && len(p.run.Faults) > 0 {
		p.once, p.run.Faults = true, nil
		p.run.close()
		return p.Next(ctx, total)
	}
	if !p.run.node.Case.IsLoad() {
		total.Latencies = append(total.Latencies, took)
	}
	p.used = true
	if p.once {
		p.run.close()
	}
	return p.failure()
}

// Close closes the database.
func (p *Repeater) Close() error {
	p.run.Faults = nil
	if p.run.db != nil {
		p.run.close()
	}
	return p.failure()
}

func (p *Repeater) failure() error {
	var errs []error
	for _, fault := range p.run.Faults {
		errs = append(errs, errors.New(fault.String()))
	}
	return errors.Join(errs...)
}
