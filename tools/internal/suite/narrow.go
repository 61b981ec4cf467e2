package suite

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/gotest"
)

// Narrow keeps of the suite's tests those that are, or are below, one of names.
func (s *Suite) Narrow(names []string) {
	if s.All {
		s.All, s.Names = false, names
		return
	}
	before, asked := gotest.Select(s.Names), gotest.Select(names)
	var both []string
	for _, name := range names {
		if before.Covers(name) {
			both = append(both, name)
		}
	}
	for _, name := range s.Names {
		if asked.Covers(name) && !asked.Has(name) {
			both = append(both, name)
		}
	}
	s.Names = both
}

// Again narrows the suite to what must run for the named tests to run again as they did.
func (s *Suite) Again(names []string) {
	byTest := map[string]*File{}
	for _, f := range s.Files {
		byTest[f.Test] = f
	}
	var needed []string
	for _, name := range names {
		test, below, _ := strings.Cut(name, "/")
		if f := byTest[test]; f != nil {
			// Alone, a case that depends on those before it could pass and prove
			// nothing. One that is gone may have been renamed.
			if loaded := f.Load(); loaded == nil || loaded.InOrder() || loaded.Root.Find(below) == nil {
				name = test
			}
		}
		needed = append(needed, name)
	}
	s.Narrow(needed)
}

// Count returns the number of the sources' cases that will run.
func (s *Suite) Count() int {
	chosen, total := gotest.Select(s.Names), 0
	for _, f := range s.Files {
		for _, name := range f.cases() {
			if s.All || chosen.Covers(name) {
				total++
			}
		}
	}
	return total
}

// cases returns all the cases of the one file that the suite is narrowed to, or nil if there are more files.
func (s *Suite) cases() []string {
	for _, f := range s.Files {
		outside := func(name string) bool { return !strings.HasPrefix(name, f.Test+"/") }
		if !slices.ContainsFunc(s.Names, outside) {
			return f.cases()
		}
	}
	return nil
}

// cases returns the names that go test gives the file's cases.
func (f *File) cases() []string {
	loaded := f.Load()
	if loaded == nil {
		return nil
	}
	var names []string
	for n := range loaded.Root.Cases() {
		names = append(names, n.TestName(f.Test))
	}
	return names
}
