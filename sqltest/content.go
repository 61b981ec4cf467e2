package sqltest

import (
	"io/fs"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// content is the migrations and fixtures of a Config.
type content struct {
	sets     []*model.MigrationSet
	fixtures []*model.Fixture
	// inputs are the files and folders that were read, and stamps what they looked like then.
	inputs []string
	stamps []stamp
}

type stamp struct {
	size    int64
	changed time.Time
}

// setsAt returns the sets with their Go migrations at pos, so that a failure names the test that met it.
func (c *content) setsAt(pos source.Pos) []*model.MigrationSet {
	sets := slices.Clone(c.sets)
	for i, set := range sets {
		if set.Go != nil {
			sets[i] = &model.MigrationSet{Pos: pos, Path: set.Path, Layout: set.Layout, Go: model.GoSetup(pos, set.Path)}
		}
	}
	return sets
}

func (c *content) stampsIn(fsys fs.FS) []stamp {
	stamps := make([]stamp, len(c.inputs))
	for i, name := range c.inputs {
		if info, err := fs.Stat(fsys, name); err == nil {
			stamps[i] = stamp{info.Size(), info.ModTime()}
		}
	}
	return stamps
}

// usesVariables reports whether the content depends on the environment, which a test may change.
func (c *content) usesVariables() bool {
	for _, set := range c.sets {
		for _, m := range set.Files {
			for _, section := range m.Sections {
				if m.Err != nil || slices.ContainsFunc(section.Parts, func(p model.Part) bool { return p.Written != "" }) {
					return true
				}
			}
		}
	}
	return false
}

// A contentCache spares each test the reading, which would take longer than its database.
type contentCache struct {
	mu    sync.Mutex
	known map[contentRequest]*content
}

var contents = contentCache{known: map[contentRequest]*content{}}

const (
	// maxContents bounds the cache where each test makes a file system of its own.
	maxContents = 64
	// settleTime is how long after a write another could leave a file's time as it is.
	settleTime = 50 * time.Millisecond
)

func (c *contentCache) get(request contentRequest, read func() (*content, error)) (*content, error) {
	if !reflect.ValueOf(request).Comparable() {
		return read()
	}
	c.mu.Lock()
	found := c.known[request]
	c.mu.Unlock()
	if found != nil && slices.Equal(found.stamps, found.stampsIn(request.files())) {
		return found, nil
	}

	settled := time.Now().Add(-settleTime)
	found, err := read()
	if err != nil || found.usesVariables() {
		return found, err
	}
	found.stamps = found.stampsIn(request.files())
	if slices.ContainsFunc(found.stamps, func(s stamp) bool { return s.changed.After(settled) }) {
		return found, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.known) >= maxContents {
		clear(c.known)
	}
	c.known[request] = found
	return found, nil
}
