package run

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
	"github.com/go-sqltest/sqltest/tools/internal/testrun"
)

// position also takes the column and the last colon of a message, so that one can be pasted.
var position = regexp.MustCompile(`^(.+?):(\d{1,9})(?::\d+)?:?$`)

// splitLine takes FILE:LINE apart. The line of any other path is -1.
func splitLine(arg string) (path string, line int) {
	match := position.FindStringSubmatch(arg)
	if _, err := os.Stat(arg); err == nil || match == nil {
		return arg, -1
	}
	line, _ = strconv.Atoi(match[2]) // The expression has checked it.
	return match[1], line
}

// find resolves the paths, and notes the lines of the sources that are named only by line.
func (r *runner) find() (*discover.Found, error) {
	r.lines = map[string][]int{}
	var all, whole []string
	for _, arg := range r.paths {
		path, line := splitLine(arg)
		all = append(all, path)
		if line < 0 {
			whole = append(whole, path)
			continue
		}
		found, err := discover.Find([]string{path})
		if err != nil {
			return nil, err
		}
		if len(found.Folders) > 0 {
			return nil, fmt.Errorf("%s: a folder has no lines", arg)
		}
		for _, s := range found.Sources() {
			r.lines[s.Abs()] = append(r.lines[s.Abs()], line)
		}
	}
	if len(r.lines) > 0 && len(whole) > 0 {
		found, err := discover.Find(whole)
		if err != nil {
			return nil, err
		}
		for _, s := range found.Sources() {
			delete(r.lines, s.Abs())
		}
	}
	return discover.Find(all)
}

// narrowToLines keeps, of each source that is named by line, what is written there.
func (r *runner) narrowToLines(s *suite.Suite) error {
	if !slices.ContainsFunc(s.Files, func(f *suite.File) bool { return r.lines[f.Abs()] != nil }) {
		return nil
	}
	var names []string
	for _, f := range s.Files {
		// A broken source runs whole, which reports its faults.
		if r.lines[f.Abs()] == nil || f.Load() == nil {
			names = append(names, f.Test)
			continue
		}
		for _, line := range r.lines[f.Abs()] {
			nodes := nodesAt(f.Load().Root, line)
			if nodes == nil {
				return fmt.Errorf("%w: no case or group is at %s:%d", testrun.ErrNothing, discover.Show(f.Abs()), line)
			}
			for _, n := range nodes {
				names = append(names, n.TestName(f.Test))
			}
		}
	}
	s.Narrow(names)
	return nil
}

// nodesAt returns the cases or groups that a line belongs to. There are several for a matrix, or with several databases.
func nodesAt(root *plan.Node, line int) []*plan.Node {
	src := root.Pos.File
	starts := map[int][]*plan.Node{}
	for n := range root.All() {
		if n != root && n.Pos.File == src {
			starts[n.Pos.Line()] = append(starts[n.Pos.Line()], n)
		}
	}
	text := slices.Collect(strings.Lines(src.Text))
	if line < 1 || line > len(text) {
		return nil
	}
	// Decorators and comments belong to what follows them.
	comment := layout.FormatOf(src.Path).Comment
	for line < len(text) && starts[line] == nil {
		words := strings.TrimSpace(text[line-1])
		if words != "" && words[0] != '@' && !strings.HasPrefix(words, comment) {
			break
		}
		line++
	}
	for line > 0 && starts[line] == nil {
		line--
	}
	return starts[line]
}
