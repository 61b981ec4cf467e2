package workspace

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// Hover returns Markdown about what is under a cursor, or "".
func (v *View) Hover(f *File, offset int) (string, Place) {
	if m, ok := v.MentionAt(f, offset); ok {
		return describe(m.Symbol), m.Place
	}
	around := f.Enclosing(offset)
	if len(around) < 3 {
		return "", Place{}
	}
	leaf, parent := around[len(around)-1], around[len(around)-2]
	if item := f.Outline().TestAt(offset); item.Title == leaf {
		return v.chain(f, item), f.place(leaf)
	}
	if leaf.Kind != syntax.Keyword {
		return "", Place{}
	}
	var word *syntax.Word
	switch format := f.Tree.Format; {
	case parent.Kind == syntax.Directive:
		word = format.Directive(parent.Text)
	case parent.Kind != syntax.Expect:
		word = format.Keyword(container(around[:len(around)-2]), parent.Text)
	case leaf == parent.Children[0]:
		word = format.Keyword("test", "expect")
	default:
		word = format.Keyword("expect", parent.Variant())
	}
	if word == nil {
		return "", Place{}
	}
	return explain(word), f.place(leaf)
}

// container returns the place in the table of keywords that the innermost of some nodes stands for.
func container(around []*syntax.Node) string {
	for _, n := range slices.Backward(around) {
		switch n.Kind {
		case syntax.Scope:
			return syntax.InScope
		case syntax.Case, syntax.Group:
			return n.Text
		}
	}
	return syntax.Top
}

func explain(w *syntax.Word) string { return fenced("", w.Usage) + w.Meaning }

func describe(s *Symbol) string {
	at := s.Declared
	where := fmt.Sprintf("%s:%d", filepath.Base(at.File.Path), at.File.Lines.Line(at.Start)+1)
	switch s.Kind {
	case Module:
		return fenced("", "import "+s.Name) + filepath.Base(at.File.Path)
	case Row:
		start, end := at.File.Lines.Bounds(at.File.Lines.Line(at.Start))
		return fenced("scaf", at.File.Text[start:end]) + "The first row of this setup, at " + where
	case GoSetup:
		return "A setup in Go, at " + where
	}
	return fenced("sql", s.SQL) + where
}

// chain lists what runs before a case, group or scope.
func (v *View) chain(f *File, item *Item) string {
	var steps []string
	for _, directive := range []string{"@migrations", "@fixtures"} {
		for n := range f.Root().Parts() {
			if n.Text == directive {
				steps = append(steps, fenced("", f.Tree.Written(n)))
			}
		}
	}
	if f.isScaf() {
		steps = append(steps, levelSetups(f, item)...)
	}
	for _, n := range item.Decorators {
		if name := n.Part(0); n.Text == "@setup" && name != nil {
			step := "`" + name.Text + "`\n"
			if setup := v.scope(f).setups[name.Text]; setup != nil {
				step += fenced("sql", setup.SQL)
			}
			steps = append(steps, step)
		}
	}
	for level := item; level != nil; level = level.Parent {
		if at := slices.IndexFunc(level.Decorators, func(n *syntax.Node) bool { return n.Text == "@across" }); at >= 0 {
			steps = append(steps, fenced("", f.Tree.Written(level.Decorators[at]))+"The migrations stop before this one, which runs after the setups.\n")
			break
		}
	}
	if len(steps) == 0 {
		return "No setup runs before this."
	}
	return "Before this run, in order:\n\n" + strings.Join(steps, "\n")
}

// levelSetups returns the setups of a .scaf item and of the levels around it, the outermost first.
func levelSetups(f *File, item *Item) []string {
	var steps []string
	level := item.Node
	if item.Parent != nil {
		steps, level = levelSetups(f, item.Parent), item.Child(syntax.Body)
	}
	for n := range level.Parts() {
		if n.Kind == syntax.Setup {
			steps = append(steps, fenced("scaf", f.Tree.Written(n)))
		}
	}
	return steps
}

// maxShown keeps a setup of a thousand rows from filling the screen.
const maxShown = 30

// fenced returns code as Markdown, without the indentation that its lines share.
func fenced(language, code string) string {
	lines := strings.Split(strings.TrimSpace(code), "\n")
	if len(lines) > maxShown {
		lines = append(lines[:maxShown], fmt.Sprintf("… and %d more lines", len(lines)-maxShown))
	}
	shared := len(code)
	for _, line := range lines[1:] {
		if rest := strings.TrimLeft(line, " \t"); rest != "" {
			shared = min(shared, len(line)-len(rest))
		}
	}
	for i, line := range lines[1:] {
		lines[i+1] = line[min(shared, len(line)):]
	}
	fence := "```"
	for strings.Contains(code, fence) {
		fence += fence
	}
	return fence + language + "\n" + strings.Join(lines, "\n") + "\n" + fence + "\n"
}
