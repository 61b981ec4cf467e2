package executor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/base"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/history"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/verify"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// verify runs a case that @verify has added.
func (r *run) verify(ctx context.Context, check model.Verified) {
	w := r.file.walkers[r.node.Database]
	version, runs := w.walk.Before(check.Version)
	if !runs {
		r.Skip = otherDialect(r.node, check.Version)
		return
	}
	ctx, cancel := r.file.settings.clock(ctx, r.file.migrationLimit()+r.limit)
	defer cancel()
	verdict, err := r.verdict(ctx, w, r.request(ctx, version, check))
	if err != nil {
		r.fail(broken(r.node.Pos, placed(ctx, err)))
		return
	}
	start := w.walk.Migration(version).File.At(0)
	for _, note := range verdict.Notes {
		r.Notes = append(r.Notes, fmt.Sprintf("%s: note: %s", start, note))
	}
	switch accept := check.Accept; {
	case accept == nil:
		r.report(check, verdict, start)
		if len(r.Faults) > 0 && r.Path.Way == reuse.Remembered {
			r.Notes = append(r.Notes, "this is the verdict of an earlier run on the same migrations; SQLTEST_FRESH=1 checks again")
		}
	case len(verdict.Findings) > 0:
	case check.Check == model.CheckDown && !w.walk.HasDown(version):
		r.fail(unmet(accept.Pos, check.Version.Title+" has no down migration, so there is nothing to accept; remove this line", nil))
	case verdict.Skip == "":
		r.fail(unmet(accept.Pos, fmt.Sprintf("%s passes the check %s, so there is nothing to accept; remove this line", check.Version.Title, check.Check), nil))
	default:
		// The line may be needed on another database of the file.
		r.report(check, verdict, start)
	}
}

func (r *run) request(ctx context.Context, version int, check model.Verified) history.Request {
	timed := func(ctx context.Context, work func(context.Context) error) error {
		ctx, cancel := r.file.settings.clock(ctx, r.limit)
		defer cancel()
		err := work(ctx)
		if _, hasPlace := errors.AsType[*base.Error](err); hasPlace {
			return placed(ctx, err)
		}
		// What a check has found while its time ran out may be no more than that.
		return cmp.Or(context.Cause(ctx), err)
	}
	keep := func(db engine.Database) {
		if r.file.settings.Keep && check.Accept == nil {
			r.db = db
			r.keep(ctx)
			r.db = nil
		}
	}
	return history.Request{Version: version, Check: check.Check, Timed: timed, Failed: keep}
}

// verdict returns that of an earlier run, or else checks.
func (r *run) verdict(ctx context.Context, w *walker, request history.Request) (verify.Verdict, error) {
	memory, err := w.memory.Get(ctx, struct{}{}, func() (*history.Memory, error) {
		return w.walk.Memory(ctx, source.Locate(r.file.dir, r.node.Pos.File.Path))
	})
	if err != nil {
		w.memory.ForgetError(struct{}{})
		return verify.Verdict{}, r.target.cannotOpen(err)
	}
	if verdict, ok := memory.Recall(request); ok {
		r.Path = engine.Path{Way: reuse.Remembered}
		return verdict, nil
	}
	w.settleRoles(ctx)
	verdict, err := w.walk.Check(ctx, request)
	if err == nil {
		memory.Note(request, verdict)
	}
	return verdict, err
}

// report gives the case a verdict. start is that of the migration's file.
func (r *run) report(check model.Verified, verdict verify.Verdict, start source.Pos) {
	if verdict.Skip != "" {
		r.Skip = skipped(r.node.Pos, verdict.Skip)
	}
	for i, finding := range verdict.Findings {
		fault := unmet(finding.Pos, finding.Summary, finding.Details)
		if finding.Pos.File == nil {
			fault.Pos = start
		}
		if i == len(verdict.Findings)-1 {
			name := cmp.Or(check.Version.Files[0].Number, check.Version.Title)
			line := fmt.Sprintf(`add to %s: @accept %s %s "WHY"`, r.node.Pos.File.Path, name, check.Check)
			fault.Details = append(slices.Clip(fault.Details), compare.Section{Title: "if this is meant", Lines: []string{line}})
		}
		r.fail(fault)
	}
}
