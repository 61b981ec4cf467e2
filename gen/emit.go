package gen

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

const runtimePath = "github.com/go-sqltest/sqltest/sqltest"

// A printer writes Go as gofmt would, which a test checks. Running gofmt itself
// would take most of the generator's time.
type printer struct {
	bytes.Buffer
	depth int
	// v and typ are "t" and "T", or "b" and "B".
	v, typ  string
	inOrder bool
}

func (p *printer) line(format string, args ...any) {
	if strings.HasPrefix(format, "}") || format == ")" {
		p.depth--
	}
	if format != "" {
		p.WriteString(strings.Repeat("\t", p.depth))
	}
	fmt.Fprintf(p, format, args...)
	p.WriteByte('\n')
	if strings.HasSuffix(format, "{") || strings.HasSuffix(format, "(") {
		p.depth++
	}
}

// emit returns the file for a source. file is nil if the source is broken.
func (s *style) emit(o layout.Output, file *plan.File) File {
	o.Engine = s.engine
	out := File{Output: o}
	fields := "Path: " + strconv.Quote(o.Source)
	if s.engine != "" {
		fields += ", Engine: " + strconv.Quote(s.engine)
	}
	if s.strict {
		fields += ", Strict: true"
	}
	p := &printer{v: "t", typ: "T"}
	if file != nil {
		engines := file.Engines()
		fields += fmt.Sprintf(", Engines: %#v", engines)
		p.inOrder = file.InOrder()
		if p.inOrder {
			fields += ", InOrder: true"
		}
		for _, name := range engines {
			if slices.Contains(plan.Engines(), name) { // users register any other
				out.Imports = append(out.Imports, runtimePath+"/"+name)
			}
		}
	}
	s.preamble(p, out)
	p.function(o.Test, fields, file)
	if file != nil && (s.bench || hasGoals(file)) {
		p.v, p.typ = "b", "B"
		p.function("Benchmark"+strings.TrimPrefix(o.Test, "Test"), fields, file)
	}
	out.Content = p.Bytes()
	return out
}

// hasGoals reports whether a case has @rate or @p99, which only a benchmark would check.
func hasGoals(file *plan.File) bool {
	for n := range file.Root.Cases() {
		if n.Case.Goals.Any() {
			return true
		}
	}
	return false
}

func (s *style) preamble(p *printer, f File) {
	p.line("%s", f.Header())
	if s.constraint != "" {
		p.line("//go:build %s\n", s.constraint)
	}
	p.line("package %s\n", s.pkg)
	p.line("import (")
	p.line("%q\n", "testing")
	p.line("%q", runtimePath)
	for _, path := range f.Imports {
		p.line("_ %q", path)
	}
	p.line(")")
}

func (p *printer) function(name, fields string, file *plan.File) {
	p.line("")
	p.line("func %s(%s *testing.%s) {", name, p.v, p.typ)
	if p.v == "t" {
		p.line("t.Parallel()")
	}
	if file == nil {
		p.line("// The source had errors. This fails until they are mended and go generate is run.")
		p.line("sqltest.Open(t, sqltest.Source{%s}, nil)", fields)
	} else {
		p.level(file.Root, fmt.Sprintf("sqltest.Open(%s, sqltest.Source{%s}, names)", p.v, fields))
	}
	p.line("}")
}

// level writes the body of a node's test. enter is the call that gives its group.
func (p *printer) level(n *plan.Node, enter string) {
	if len(n.Children) == 0 {
		p.line("var names []string")
		p.line("%s", enter)
		return
	}
	p.line("names := []string{")
	indent := strings.Repeat("\t", p.depth)
	for _, child := range n.Children {
		p.WriteString(indent)
		p.Write(strconv.AppendQuote(p.AvailableBuffer(), child.Name))
		p.WriteString(",\n")
	}
	p.line("}")
	p.line("group := %s", enter)
	for i := 0; i < len(n.Children); {
		end := i
		for end < len(n.Children) && sharesLoop(n, n.Children[i], n.Children[end]) {
			end++
		}
		if end == i {
			child := n.Children[i]
			p.subtest(strconv.Quote(child.Name))
			p.level(child, fmt.Sprintf("group.Enter(%s, %q, names)", p.v, child.Name))
			p.line("})")
			i++
			continue
		}
		table := "names"
		if end-i < len(n.Children) {
			table = fmt.Sprintf("names[%d:%d]", i, end)
		}
		if n.Sequential {
			p.inTurn(table, n.Children[i])
		} else {
			p.cases(table)
		}
		i = end
	}
}

// sharesLoop reports whether one loop can start both first and child, which are below parent.
func sharesLoop(parent, first, child *plan.Node) bool {
	if !parent.Sequential {
		return child.Case != nil
	}
	return slices.EqualFunc(first.Children, child.Children, func(a, b *plan.Node) bool { return a.Name == b.Name })
}

// inTurn writes a loop over groups that run one after another, and that all have the cases of first.
func (p *printer) inTurn(table string, first *plan.Node) {
	p.line("for _, name := range %s {", table)
	p.line("%s.Run(name, func(%[1]s *testing.%[2]s) {", p.v, p.typ)
	p.level(first, fmt.Sprintf("group.Enter(%s, name, names)", p.v))
	p.line("})")
	p.line("}")
}

func (p *printer) subtest(name string) {
	p.line("%s.Run(%s, func(%[1]s *testing.%[3]s) {", p.v, name, p.typ)
	if p.v == "t" && !p.inOrder {
		p.line("t.Parallel()")
	}
}

func (p *printer) cases(table string) {
	p.line("for _, name := range %s {", table)
	p.subtest("name")
	if p.v == "t" {
		p.line("group.Run(t, name)")
	} else {
		p.line("bench := group.Bench(b, name)")
		p.line("b.RunParallel(bench.Work)")
		p.line("bench.Report()")
	}
	p.line("})")
	p.line("}")
}
