package sqltest

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// Source is what a generated file knows of its source.
type Source struct {
	// Path is relative to the package.
	Path string
	// Engine is the generator's -engine.
	Engine string
	// Engines are those that the source needed. There are none if it had errors.
	Engines []string
	// InOrder is set if the subtests do not call t.Parallel.
	InOrder bool
	// Strict is the generator's -strict.
	Strict bool
}

// A Group is a level of a source that has subtests: the file, a database, a scope or a group.
type Group struct {
	file     *executor.File
	node     *plan.Node
	inOrder  bool
	children map[string]*plan.Node
}

// packageDir is where go test starts a test binary. A hand-written test may move away from it.
var packageDir, _ = os.Getwd()

const regenerate = "run go generate"

// Open reads a source. names are the subtests that the generated file has for it.
func Open(t testing.TB, src Source, names []string) *Group {
	file, err := plan.Load(packageDir, src.Path, plan.Options{Engine: src.Engine})
	switch {
	case err != nil:
		fatalf(t, "%v\n%s:1: error: no test of this file can run; mend it and %s", err, src.Path, regenerate)
	case src.Engines == nil:
		fatalf(t, "%s:1: error: the file had errors when its tests were generated: %s", src.Path, regenerate)
	case !slices.Equal(file.Engines(), src.Engines):
		fatalf(t, "%s:1: error: the file needs the engines %q, and was generated for %q: %s", src.Path, file.Engines(), src.Engines, regenerate)
	case file.InOrder() != src.InOrder:
		fatalf(t, "%s:1: error: the file's isolation mode has changed: %s", src.Path, regenerate)
	}
	// Only now is it known that this is the package's folder, and not any large one that the binary was started in.
	checkPackage(t)
	s := settings(t, src.Path+":1")
	s.Strict = src.Strict
	if test, ok := t.(*testing.T); ok {
		tryMutants(test, src.Path, file, s)
	}
	g := &Group{file: executor.Open(packageDir, file, s), inOrder: src.InOrder}
	return g.enter(t, file.Root, names)
}

func settings(t testing.TB, where string) executor.Settings {
	s, err := executor.ReadSettings()
	if err != nil {
		fatalf(t, "%s: error: %v", where, err)
	}
	if timed, ok := t.(interface{ Deadline() (time.Time, bool) }); ok {
		s.Deadline, _ = timed.Deadline()
	}
	return s
}

// Enter returns the group called name. names are the subtests that the generated file has for it.
func (g *Group) Enter(t testing.TB, name string, names []string) *Group {
	return g.enter(t, g.child(t, name, false), names)
}

func (g *Group) enter(t testing.TB, n *plan.Node, names []string) *Group {
	// Under -failfast or -run, a group can pass without starting a subtest, and would look like a case.
	if readByProgram() {
		attr(t, "group", n.Pos.String())
	}
	inner := &Group{file: g.file, node: n, inOrder: g.inOrder, children: make(map[string]*plan.Node, len(n.Children))}
	for _, child := range n.Children {
		inner.children[child.Name] = child
	}
	t.Cleanup(func() { report(t, g.file.Leave(n)) })
	inner.compare(t, names)
	return inner
}

// compare fails the group if the source has subtests that the generated file
// lacks, or the reverse. The others still run.
func (g *Group) compare(t testing.TB, names []string) {
	if slices.EqualFunc(g.node.Children, names, func(n *plan.Node, name string) bool { return n.Name == name }) {
		return
	}
	generated := make(map[string]bool, len(names))
	var lines []string
	for _, name := range names {
		generated[name] = true
		if g.children[name] == nil {
			lines = append(lines, g.gone(name))
		}
	}
	for _, child := range g.node.Children {
		if !generated[child.Name] {
			lines = append(lines, fmt.Sprintf("%s: error: %q is not in the generated file: %s", child.Pos, child.Title, regenerate))
		}
	}
	if lines == nil && g.inOrder {
		lines = []string{fmt.Sprintf("%s: error: the order of the tests has changed: %s", g.node.Pos, regenerate)}
	}
	if lines != nil {
		failf(t, "%s", strings.Join(lines[:min(len(lines), 20)], "\n"))
	}
}

func (g *Group) gone(name string) string {
	return fmt.Sprintf("%s: error: %q is no longer in the source: %s", g.node.Pos, name, regenerate)
}

func (g *Group) child(t testing.TB, name string, isCase bool) *plan.Node {
	n := g.children[name]
	if n == nil || (n.Case != nil) != isCase {
		if isCase {
			attr(t, "source", g.node.Pos.String())
		}
		fatalf(t, "%s", g.gone(name))
	}
	return n
}

// Run runs the case called name.
func (g *Group) Run(t *testing.T, name string) {
	growStack()
	n := g.child(t, name, true)
	attr(t, "source", n.Pos.String())
	// go test looks at -failfast only in t.Run, which every parallel case has passed by now.
	if failedFast.Load() {
		report(t, executor.Outcome{Skip: n.Pos.String() + ": skipped: another case has failed, under -failfast"})
	}
	report(t, g.file.Run(context.Background(), n))
}
