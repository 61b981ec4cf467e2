package run

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/gotest"
	"github.com/go-sqltest/sqltest/tools/internal/report"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
	"github.com/go-sqltest/sqltest/tools/internal/testrun"
)

// A watchedSource is a source as it was last seen.
type watchedSource struct {
	source *discover.Source
	// inputs are the absolute paths that its plan was read from.
	inputs []string
	// These are the stamps of the inputs, of its snapshots and of its package's Go files.
	stamp, snapshots, code string
	// faults is the text of its faults, if it is broken.
	faults string
	// faulty are the files that those are in, as they are shown.
	faulty  []string
	library bool
}

// A watchState is the state of --watch.
type watchState struct {
	*runner
	watcher *watcher
	seen    map[sourceKey]*watchedSource
	// red holds each source's last verdict.
	red map[sourceKey]bool
	// prompt reads the keys of "tui" between rounds, and is nil at other times.
	prompt *report.Prompt
}

func (r *runner) watchLoop(ctx context.Context, found *discover.Found) error {
	w := &watchState{runner: r, watcher: newWatcher(), red: map[sourceKey]bool{}}
	defer w.watcher.Close()
	defer w.endPrompt()

	w.look(found)
	if r.failures == nil || len(r.failures.tests) > 0 {
		// A filter that matches nothing is a mistake, while an empty folder is a beginning.
		err := w.run(ctx, found.Packages, true)
		if errors.Is(err, testrun.ErrNothing) && len(w.seen) > 0 || errors.Is(err, gotest.ErrRefused) {
			return err
		}
		w.endRound(ctx, err)
	}
	r.failures = nil

	// A run that rewrites files causes another, which must not rewrite, or random values would keep it going.
	echo := r.rewrites()
	lastErr := ""
	for ctx.Err() == nil {
		if !echo {
			if err := w.watcher.Wait(ctx, lastErr != "" || w.anyBroken()); err != nil {
				return err
			}
		}
		mayRewrite := !echo
		echo = false
		found, err := r.find()
		if err != nil {
			if err.Error() != lastErr {
				w.endRound(ctx, err)
			}
			lastErr = err.Error()
			continue
		}
		changed, gone := w.look(found)
		if len(changed)+len(gone) > 0 {
			w.endPrompt()
		}
		for _, s := range gone {
			r.notef("%s is gone", discover.Show(s.Abs()))
			if _, err := suite.Regenerate(s.Package); err != nil && !errors.Is(err, os.ErrNotExist) {
				r.notef("%v", err)
			}
		}
		lastErr = ""
		if len(changed) > 0 {
			r.notef("running %s", cli.List(showAll(changed)))
			err = w.run(ctx, only(found.Packages, changed), mayRewrite)
			echo = mayRewrite && r.rewrites()
		}
		if len(changed)+len(gone) > 0 {
			w.endRound(ctx, err)
		}
	}
	return ctx.Err()
}

func (w *watchState) run(ctx context.Context, packages []*discover.Package, mayRewrite bool) error {
	verdicts, err := w.round(ctx, packages, mayRewrite)
	maps.Copy(w.red, verdicts)
	return err
}

// endRound names every source that is red, since a green rerun of others could hide them.
func (w *watchState) endRound(ctx context.Context, err error) {
	if ctx.Err() != nil {
		return
	}
	w.endPrompt()
	if err != nil && !errors.Is(err, cli.Failed) {
		w.notef("%v", err)
	}
	if failing := w.failing(); len(failing) > 0 {
		w.notef("failing: %s", cli.List(failing))
	}
	if w.format == "tui" {
		w.prompt = report.StartPrompt(w.stdout, "sqltest: watching for changes; q or Ctrl-C stops", w.stop)
	}
	if w.prompt == nil {
		w.notef("watching for changes; Ctrl-C stops")
	}
}

// endPrompt gives the terminal back, which must come before anything is printed.
func (w *watchState) endPrompt() {
	if w.prompt != nil {
		w.prompt.Close()
		w.prompt = nil
	}
}

// failing names what must be mended. For a source that cannot be read, that is
// where its faults are, which may be a file that it imports.
func (w *watchState) failing() []string {
	var names []string
	for key, s := range w.seen {
		switch {
		case s.faults != "":
			names = append(names, s.faulty...)
		case w.red[key] && !s.library:
			names = append(names, discover.Show(s.source.Abs()))
		}
		if w.red[sourceKey{dir: key.dir}] {
			names = append(names, "package "+s.source.Package.ImportPath)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func (w *watchState) anyBroken() bool {
	for _, s := range w.seen {
		if s.faults != "" {
			return true
		}
	}
	return false
}

// look returns the sources with tests that a change has affected since the last look, and those that are gone.
func (w *watchState) look(found *discover.Found) (changed, gone []*discover.Source) {
	seen := map[sourceKey]*watchedSource{}
	var watched []string
	for _, p := range found.Packages {
		code, recoded := stamp(goFiles(p)), w.seen == nil
		watched = append(watched, filepath.Join(p.Dir, "go.mod"))
		for _, src := range p.Sources {
			before := w.seen[keyOf(src)]
			now := w.reread(src, before)
			now.snapshots, now.code = stamp(src.Snapshots(".snap")), code
			recoded = recoded || before != nil && before.code != code
			seen[keyOf(src)] = now
			watched = append(append(watched, now.inputs...), src.SnapshotDir())
			switch {
			case now.library && before != nil && !before.library:
				// It has no test now, so its generated file must go.
				_, _ = suite.Regenerate(p) // the next run reports what is wrong
			case now.library:
			case before == nil || before.stamp != now.stamp || before.snapshots != now.snapshots ||
				before.code != now.code || before.faults != now.faults:
				changed = append(changed, src)
			}
		}
		// Only a change to Go code affects the package's other tests.
		p.Whole = p.Whole && recoded
	}
	for key, s := range w.seen {
		if seen[key] == nil {
			gone = append(gone, s.source)
			delete(w.red, key)
		}
	}
	slices.SortFunc(gone, func(a, b *discover.Source) int { return strings.Compare(a.Abs(), b.Abs()) })
	w.seen = seen
	w.watcher.Add(slices.Compact(slices.Sorted(slices.Values(watched))), found.Folders)
	return changed, gone
}

// reread reads a source again only if its inputs have changed, or are not all known because it is broken.
func (w *watchState) reread(src *discover.Source, before *watchedSource) *watchedSource {
	if before != nil && before.faults == "" && before.source.Engine == src.Engine && stamp(before.inputs) == before.stamp {
		same := *before
		same.source = src
		return &same
	}
	now := &watchedSource{source: src}
	inputs := []string{src.Path}
	file, err := w.goTest().Load(src)
	if faults, broken := errors.AsType[plan.Diagnostics](err); broken {
		now.faults = faults.Error()
		for _, fault := range faults {
			inputs = append(inputs, fault.Path)
			now.faulty = append(now.faulty, discover.Show(src.Package.Abs(fault.Path)))
		}
	} else {
		inputs, now.library = file.Inputs, file.Library
	}
	for _, input := range inputs {
		now.inputs = append(now.inputs, src.Package.Abs(input))
	}
	now.stamp = stamp(now.inputs)
	return now
}

// goFiles returns the package's own Go files, which hold its directives and its Go setups.
func goFiles(p *discover.Package) []string {
	if p.Module == "" {
		return nil
	}
	entries, _ := os.ReadDir(p.Dir) // the run reports a folder that cannot be read
	var paths []string
	for _, e := range entries {
		name := e.Name()
		if strings.HasSuffix(name, ".go") && name[0] != '.' && !layout.IsOutput(name) {
			paths = append(paths, filepath.Join(p.Dir, name))
		}
	}
	return paths
}

// only returns the packages, cut down to the sources.
func only(packages []*discover.Package, sources []*discover.Source) []*discover.Package {
	var cut []*discover.Package
	for _, p := range packages {
		part := *p
		part.Sources = slices.DeleteFunc(slices.Clone(sources), func(s *discover.Source) bool { return s.Package != p })
		if len(part.Sources) > 0 {
			cut = append(cut, &part)
		}
	}
	return cut
}

func showAll(sources []*discover.Source) []string {
	var names []string
	for _, s := range sources {
		names = append(names, discover.Show(s.Abs()))
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}
