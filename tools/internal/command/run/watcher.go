package run

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/go-sqltest/sqltest/sqltest/layout"
)

const (
	// quiet is how long a burst of events must pause, and patience how long it may go on.
	quiet    = 100 * time.Millisecond
	patience = time.Second
	// pollEvery is the pace where events cannot be relied on.
	pollEvery = time.Second
)

// A watcher tells when files may have changed. It does not say which: editors
// save in too many ways for that, so callers compare stamps.
//
// It watches folders, never files, so that it sees a file replaced by a rename.
type watcher struct {
	// notify is nil if the system has no watcher to spare.
	notify *fsnotify.Watcher
	// blind is set once a folder could not be watched.
	blind bool
	// fresh is set if a folder was added, in which something may have happened just before.
	fresh bool
}

// newWatcher returns a watcher. If the system cannot send events, it polls.
func newWatcher() *watcher {
	notify, err := fsnotify.NewWatcher()
	return &watcher{notify: notify, blind: err != nil}
}

// Close frees the watcher.
func (w *watcher) Close() {
	if w.notify != nil {
		w.notify.Close()
	}
}

// Add watches the folders of the paths, the paths that are folders themselves,
// and the trees, but for their hidden and vendored parts.
func (w *watcher) Add(paths, trees []string) {
	if w.notify == nil {
		return
	}
	// A folder that was deleted has left this list.
	known := map[string]bool{}
	for _, dir := range w.notify.WatchList() {
		known[dir] = true
	}
	add := func(dir string) {
		dir, err := filepath.EvalSymlinks(dir)
		if err != nil || known[dir] {
			return
		}
		known[dir] = true
		switch err := w.notify.Add(dir); {
		case err == nil:
			w.fresh = true
		case !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission):
			w.blind = true
		}
	}
	for _, path := range paths {
		add(filepath.Dir(path))
		if target, err := filepath.EvalSymlinks(path); err == nil {
			add(filepath.Dir(target))
		}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			add(path)
		}
	}
	for _, tree := range trees {
		for folder := range layout.Walk(tree, layout.Workspace) {
			add(folder.Path)
		}
	}
}

// Wait returns when it is time to look again, or with the context's error.
// With poll, that is soon in any case: for when the caller cannot tell what to watch.
func (w *watcher) Wait(ctx context.Context, poll bool) error {
	var (
		events       <-chan fsnotify.Event
		errs         <-chan error
		settle, last <-chan time.Time
	)
	if w.notify != nil {
		events, errs = w.notify.Events, w.notify.Errors
	}
	if poll || w.blind {
		settle = time.After(pollEvery)
	}
	if w.fresh {
		settle, w.fresh = time.After(quiet), false
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-settle:
			return nil
		case <-last:
			return nil
		case <-events:
		case <-errs: //nolint:errcheck // an error, such as an overflow, only means that something may have changed
		}
		settle = time.After(quiet)
		if last == nil {
			last = time.After(patience)
		}
	}
}

// stamp returns a text that differs once one of the files has been written,
// made or removed. For a folder it goes by the names in it, less those that
// editors keep beside a file.
func stamp(paths []string) string {
	var b strings.Builder
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case err != nil:
			fmt.Fprintln(&b, path, "missing")
		case info.IsDir():
			entries, _ := os.ReadDir(path) // unreadable stamps as empty
			for _, e := range entries {
				if name := e.Name(); name[0] != '.' && name[0] != '#' && !strings.HasSuffix(name, "~") {
					fmt.Fprintln(&b, path, name)
				}
			}
		default:
			fmt.Fprintln(&b, path, info.Size(), info.Mode(), info.ModTime().UnixNano())
		}
	}
	return b.String()
}
