package run

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

// A filter picks cases. A case must match one of the globs, if there are any,
// and one of the paths, if there are any.
type filter struct {
	globs, paths []*regexp.Regexp
	// snapshots stand in for globs where a case is a snapshot, if there are any.
	snapshots []*regexp.Regexp
	// goNames is set if a path is a name from go test's output.
	goNames bool
	// flags is the filter as the user would write it, or empty if it takes every case.
	flags string
}

var goName = regexp.MustCompile(`^\^?Test(SQL|Scaf)`)

func compileGlob(glob string) *regexp.Regexp {
	// Brackets are text, since the cases of a matrix have them.
	expr := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(strings.ToValidUTF8(glob, "?")))
	return regexp.MustCompile("(?s)^" + expr + "$")
}

func newFilter(globs, snapshots, patterns []string) *filter {
	f := &filter{}
	var flags []string
	for _, glob := range globs {
		f.globs = append(f.globs, compileGlob(glob))
		flags = append(flags, "--filter "+strconv.Quote(glob))
	}
	for _, glob := range snapshots {
		f.snapshots = append(f.snapshots, compileGlob(glob))
		flags = append(flags, "--snapshot-filter "+strconv.Quote(glob))
	}
	for _, pattern := range patterns {
		f.paths = append(f.paths, regexp.MustCompile(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "\uFFFD"))))
		if expr, err := regexp.Compile(pattern); err == nil {
			f.paths = append(f.paths, expr)
		}
		f.goNames = f.goNames || goName.MatchString(pattern)
		flags = append(flags, "--run "+strconv.Quote(pattern))
	}
	f.flags = strings.Join(flags, " ")
	return f
}

func (f *filter) takes(test string, n *plan.Node) bool {
	var titles, names []string
	for _, up := range n.Path()[1:] {
		titles, names = append(titles, up.Title), append(names, up.Name)
	}
	written, rewritten := strings.Join(titles, "/"), strings.Join(names, "/")
	paths := []string{written, rewritten, n.Title}
	if f.goNames {
		paths = append(paths, test+"/"+rewritten)
	}
	matrix, _, _ := strings.Cut(n.Title, "[")
	globs := f.globs
	if f.snapshots != nil && n.Case.IsSnapshot() {
		globs = f.snapshots
	}
	return anyMatch(globs, n.Title, n.Name, matrix) && anyMatch(f.paths, paths...)
}

func anyMatch(exprs []*regexp.Regexp, texts ...string) bool {
	return len(exprs) == 0 || slices.ContainsFunc(exprs, func(expr *regexp.Regexp) bool {
		return slices.ContainsFunc(texts, expr.MatchString)
	})
}

// pick returns the fewest names that stand for the cases taken at and below n, whose name is name.
func (f *filter) pick(test, name string, n *plan.Node) (names []string, all bool) {
	if n.Case != nil {
		all = f.takes(test, n)
	} else {
		all = len(n.Children) > 0
		for _, child := range n.Children {
			below, whole := f.pick(test, name+"/"+child.Name, child)
			names, all = append(names, below...), all && whole
		}
	}
	if all {
		return []string{name}, true
	}
	return names, false
}

// apply narrows the suite. A broken source stays, since it might hold a match.
func (f *filter) apply(s *suite.Suite) {
	if f.flags == "" {
		return
	}
	var names []string
	for _, file := range s.Files {
		if loaded := file.Load(); loaded == nil {
			names = append(names, file.Test)
		} else {
			picked, _ := f.pick(file.Test, file.Test, loaded.Root)
			names = append(names, picked...)
		}
	}
	s.Narrow(names)
}
