package workspace

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// A Candidate is something that may be typed.
type Candidate struct {
	Label string
	Class Class
	// Detail is a line of plain text, and Doc is Markdown.
	Detail, Doc string
}

// The phrase before the cursor is read from its line: the tree of a phrase that
// is half written says only that something is missing. The tree says what is around it.
var (
	typing        = regexp.MustCompile(`(?:[@$<]|go:)?[\pL\d_-]*$`)
	lastDirective = regexp.MustCompile(`(@[\w-]+)((?:[ \t]+[^\s@]+)*)[ \t]+"?([^\s@"]*)$`)
	afterExpect   = regexp.MustCompile(`\bexpect\s+(?:@[\w-]+\s+)?$`)
	inPath        = regexp.MustCompile(`\b(?:import(?:\s+[\pL\d_]+)?|from)\s*["']([^"']*)$`)
	afterQuery    = regexp.MustCompile(`^\s*query\s+$`)
	afterName     = regexp.MustCompile(`^\s*query\s+\S+\s+$`)
	afterModule   = regexp.MustCompile(`([\pL\d_]+)\.$`)
	beforeCall    = regexp.MustCompile(`(?:\b(?:setup|assert)\s+|=\s*)$`)
	inCall        = regexp.MustCompile(`([\pL\d_.]+)\s*\(((?:[^()"]|"[^"]*")*,)?\s*$`)
	afterColon    = regexp.MustCompile(`:\s*$`)
)

// Complete returns what may be typed at a cursor, and where the text that it replaces starts.
func (v *View) Complete(f *File, offset int) ([]Candidate, int) {
	if f.Tree == nil {
		return nil, offset
	}
	for _, comment := range f.Tree.Comments() {
		if comment.Start < offset && offset <= comment.End {
			return nil, offset
		}
	}
	around := f.Enclosing(offset)
	leaf := around[len(around)-1]
	inside := leaf.Start < offset && offset < leaf.End
	if inside && slices.Contains([]syntax.Kind{syntax.SQL, syntax.Lines, syntax.Values, syntax.Expr}, leaf.Kind) {
		return nil, offset
	}
	lineStart, _ := f.Lines.Bounds(f.Lines.Line(offset))
	line := f.Text[lineStart:offset]
	if match := inPath.FindStringSubmatch(line); match != nil && f.isScaf() {
		return paths(f, match[1], offset)
	}
	if match := lastDirective.FindStringSubmatch(line); match != nil {
		if found, ok := historyArguments(f, match[1], strings.Fields(match[2])); ok {
			return found, offset - len(match[3])
		}
		directive := f.Tree.Format.Directive(match[1])
		if arg, ok := argumentAt(directive, len(strings.Fields(match[2]))); ok {
			return v.arguments(f, directive, arg, match[3], offset)
		}
	}
	if inside && leaf.Kind == syntax.String {
		return nil, offset
	}

	word := typing.FindString(line)
	start, before := offset-len(word), strings.TrimSuffix(line, word)
	open := openAt(f.Root(), start)
	format := f.Tree.Format
	switch {
	case afterExpect.MatchString(before) && strings.HasPrefix(word, "@"):
		return plainCandidates(ClassDirective, "@", backends()), start
	case afterExpect.MatchString(before):
		return words(ClassKeyword, format.Keywords("expect")), start
	case strings.HasPrefix(word, "@"):
		return directives(format, container(open)), start
	case inGiven(open) && afterColon.MatchString(before):
		return append(symbols(v.rowsAt(f, open)), plainCandidates(ClassConstant, "", syntax.Constants)...), start
	case inGiven(open), afterGiven.MatchString(before):
		return nil, start // only a database knows its tables and columns
	case f.isScaf():
		return v.completeScaf(f, open, before, start), start
	}
	if keyword := format.Keyword(container(open), typing.FindString(strings.TrimSpace(before))); keyword != nil {
		if arg, ok := argumentAt(keyword, 0); ok {
			return v.arguments(f, keyword, arg, word, offset)
		}
	}
	keywords := slices.Concat(format.Keywords(container(open)), format.Keywords("test"))
	return append(words(ClassKeyword, keywords), directives(format, container(open))...), start
}

var afterGiven = regexp.MustCompile(`^\s*given\s+(\S+\s*=\s*)?$`)

func inGiven(open []*syntax.Node) bool {
	return slices.ContainsFunc(open, func(n *syntax.Node) bool { return n.Kind == syntax.Setup && n.Text == "given" })
}

// openAt returns the nodes whose brace or bracket is open at an offset, with the nodes around them.
func openAt(n *syntax.Node, offset int) []*syntax.Node {
	var last *syntax.Node
	for _, child := range n.Children {
		if child.Start < offset {
			last = child
		}
	}
	closed := last != nil && last.Kind == syntax.Punctuation && strings.ContainsAny(last.Text, "}])")
	if last == nil || closed {
		return nil
	}
	inner := openAt(last, offset)
	if inner != nil || slices.Contains([]syntax.Kind{syntax.Body, syntax.Arguments, syntax.List, syntax.Map}, n.Kind) {
		return append([]*syntax.Node{n}, inner...)
	}
	return nil
}

func (v *View) completeScaf(f *File, open []*syntax.Node, before string, start int) []Candidate {
	own := v.scope(f)
	if match := afterModule.FindStringSubmatch(before); match != nil {
		return symbols(v.queriesOf(f, match[1]))
	}
	// The arguments of a call may take several lines.
	if match := inCall.FindStringSubmatch(f.Text[max(0, start-4096):start]); match != nil && v.query(f, match[1]) != nil {
		return parameters(f, v.query(f, match[1]))
	}
	var innermost syntax.Kind
	if len(open) > 1 {
		innermost = open[len(open)-2].Kind
	}
	switch {
	case afterQuery.MatchString(before):
		return v.undeclared(f)
	case afterName.MatchString(before):
		return plainCandidates(ClassKeyword, "", []string{"from"})
	case afterColon.MatchString(before):
		return append(symbols(v.rowsAt(f, open)), plainCandidates(ClassConstant, "", slices.Concat(syntax.Constants, syntax.Wildcards))...)
	case strings.HasSuffix(strings.TrimSpace(before), "assert"):
		return append(symbols(own.queries), symbols(own.modules)...)
	case beforeCall.MatchString(before), innermost == syntax.Setup:
		return slices.Concat(symbols(own.queries), symbols(own.modules), symbols(goSetups(f)))
	case !slices.Contains([]syntax.Kind{syntax.File, syntax.Scope, syntax.Group, syntax.Case}, innermost):
		return nil
	}
	place := container(open)
	found := append(words(ClassKeyword, syntax.Scaf.Keywords(place)), directives(syntax.Scaf, place)...)
	if place == syntax.Top {
		return append(found, symbols(own.queries)...)
	}
	if name := open[1].Child(syntax.Name); place == "test" && name != nil {
		return append(parameters(f, own.queries[name.Text]), found...)
	}
	return found
}

// undeclared returns the queries that the file's query files have, and that it has not named yet.
func (v *View) undeclared(f *File) []Candidate {
	found := map[string]*Symbol{}
	for item := range f.Root().Parts() {
		if path := item.Child(syntax.String); item.Kind == syntax.Query && path != nil {
			for _, symbol := range v.shipped(f, path) {
				if v.scope(f).queries[symbol.Name] == nil {
					declare(found, symbol)
				}
			}
		}
	}
	return symbols(found)
}

func parameters(f *File, query *Symbol) []Candidate {
	if query == nil {
		return nil
	}
	engine := ""
	for item := range f.Root().Parts() {
		if item.Text == "@database" && item.Part(0) != nil {
			engine = strings.Trim(item.Part(0).Text, ":")
		}
	}
	var found []Candidate
	for _, name := range plan.Parameters(query.SQL, plan.Options{Engine: engine}) {
		found = append(found, Candidate{Label: "$" + name, Class: ClassParameter, Detail: "a parameter of " + query.Name})
	}
	return found
}

// argumentAt returns the argument at an index, if the directive is known and takes that many.
func argumentAt(directive *syntax.Word, index int) (syntax.Arg, bool) {
	if directive == nil || len(directive.Args) == 0 {
		return syntax.Arg{}, false
	}
	arg := directive.Args[min(index, len(directive.Args)-1)]
	return arg, arg.Many || index < len(directive.Args)
}

// arguments completes an argument of a directive or a keyword, of which typed is written.
func (v *View) arguments(f *File, directive *syntax.Word, arg syntax.Arg, typed string, offset int) ([]Candidate, int) {
	start := offset - len(typed)
	switch {
	case arg.Choices != nil:
		return plainCandidates(ClassConstant, "", arg.Choices), start
	case arg.Shape == syntax.WordArg:
		return plainCandidates(ClassKeyword, "", []string{arg.What}), start
	case arg.Shape == syntax.SetupArg:
		return append(symbols(v.scope(f).setups), symbols(goSetups(f))...), start
	case arg.Shape == syntax.DatabaseArg && (typed == "" || typed[0] == ':'):
		names := []string{":memory:", ":temp:", ":default:", ":default-no-rowidalias:"}
		for _, engine := range plan.Engines() {
			names = append(names, ":"+engine+":")
		}
		return plainCandidates(ClassConstant, "", names), start
	case directive.Name == "@migrations" && strings.HasPrefix(typed, "go:"):
		return symbols(goSetups(f)), start
	case slices.Contains(pathDirectives, directive.Name):
		return paths(f, typed, offset)
	case directive.Name == "@backend":
		return plainCandidates(ClassConstant, "", backends()), start
	case arg.Shape == syntax.NameArg && strings.HasSuffix(directive.Name, "-if"):
		return plainCandidates(ClassConstant, "", append(plan.Engines(), "mvcc")), start
	}
	return nil, start
}

// backends adds the name by which Turso's files know its engine.
func backends() []string { return append(plan.Engines(), "rust") }

// paths completes the last part of a path.
func paths(f *File, typed string, offset int) ([]Candidate, int) {
	folder := typed[:strings.LastIndexByte(typed, '/')+1]
	entries, _ := os.ReadDir(f.beside(folder)) // no folder, no candidates
	var found []Candidate
	for _, entry := range entries {
		if name := entry.Name(); name[0] != '.' && !strings.HasSuffix(name, ".go") {
			found = append(found, Candidate{Label: name, Class: ClassPath})
		}
	}
	return found, offset - len(typed) + len(folder)
}

// directives returns those that may stand in a place.
func directives(format *syntax.Format, place string) []Candidate {
	allowed := slices.DeleteFunc(slices.Clone(format.Directives()), func(w *syntax.Word) bool {
		inLevel := place == syntax.InScope || place == "group"
		return place != syntax.Top && (!inLevel || w.Serves == syntax.WholeFile)
	})
	return words(ClassDirective, allowed)
}

func words(class Class, list []*syntax.Word) []Candidate {
	var found []Candidate
	for _, w := range list {
		found = append(found, Candidate{Label: w.Name, Class: class, Detail: w.Usage, Doc: w.Meaning})
	}
	return found
}

func symbols(byName map[string]*Symbol) []Candidate {
	var found []Candidate
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		found = append(found, Candidate{Label: name, Class: byName[name].Kind.class(), Doc: describe(byName[name])})
	}
	return found
}

func plainCandidates(class Class, prefix string, labels []string) []Candidate {
	var found []Candidate
	for _, label := range labels {
		found = append(found, Candidate{Label: prefix + label, Class: class})
	}
	return found
}
