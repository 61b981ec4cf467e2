package syntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Parse returns the tree of src, in the format of its name: .sqltest unless that is .scaf.
func Parse(src *source.File) *Tree {
	format := cmp.Or(FormatOf(src.Path), SQLTest)
	if format == Scaf {
		return parse(src, format, (*parser).scafFile)
	}
	return parse(src, format, (*parser).sqltestFile)
}

// ParseText is [Parse] for the bytes of a file. It fails only if they cannot be decoded.
func ParseText(path string, data []byte) (*Tree, error) {
	src, err := source.Decode(path, data)
	if err != nil {
		return nil, err
	}
	return Parse(src), nil
}

// ParseValue reads src as one value of .scaf, which becomes the root's first child.
func ParseValue(src *source.File) *Tree {
	return parse(src, Scaf, func(p *parser) {
		if p.value(0) && !p.done() {
			p.expected("the end of the value")
		}
	})
}

func parse(src *source.File, format *Format, read func(*parser)) *Tree {
	tree := &Tree{Format: format, Source: src, store: stores.Get().(*store)}
	p := &parser{scanner: scanner{src: src, found: -1, comment: format.Comment, faults: &tree.Faults}, format: format, store: tree.store}
	read(p)
	p.offset = len(src.Text)
	p.skipped()
	tree.Root = &Node{Kind: File, End: len(src.Text), Children: p.open}
	return tree
}

// A parser builds a tree from the bottom. Its methods return false when they
// have reported a fault and lost their place; the list around them then recovers.
type parser struct {
	scanner
	format *Format
	// open are the nodes that have no parent yet, and covered is where the last token ends.
	open    []*Node
	covered int
	store   *store
}

// push adds an open node.
func (p *parser) push(kind Kind, start, end int) *Node {
	n := &p.store.nodes.cut(1)[0]
	*n = Node{}
	n.Kind, n.Start, n.End = kind, start, end
	p.open = append(p.open, n)
	return n
}

// leaf adds the token that has been read from start up to the offset.
func (p *parser) leaf(kind Kind, start int, text string) *Node {
	p.covered = p.offset
	n := p.push(kind, start, p.offset)
	n.Text = text
	return n
}

// token adds text, which the caller has seen to come next.
func (p *parser) token(kind Kind, text string) {
	start := p.next()
	p.offset += len(text)
	p.leaf(kind, start, text)
}

// node makes what read adds the children of a new node.
func (p *parser) node(kind Kind, read func() bool) bool {
	mark := len(p.open)
	ok := read()
	count := len(p.open) - mark
	if count == 0 {
		return ok
	}
	children := p.store.children.cut(count)
	copy(children, p.open[mark:])
	p.open = p.open[:mark]

	n := p.push(kind, children[0].Start, children[count-1].End)
	n.Broken, n.Children = !ok, children
	if children[0].Kind == Keyword {
		n.Text = children[0].Text
	}
	return ok
}

// last returns the node that was added last.
func (p *parser) last() *Node { return p.open[len(p.open)-1] }

// skipped adds a leaf for whatever lies between the last token and the offset.
func (p *parser) skipped() {
	resume := p.offset
	p.offset = p.covered
	if start := p.next(); start < resume {
		text := strings.TrimRightFunc(p.src.Text[start:resume], isBlank)
		p.token(Skipped, text)
	}
	p.offset = resume
}

// take adds a symbol, if it comes next.
func (p *parser) take(symbol string) bool {
	if !p.sees(symbol) {
		return false
	}
	p.token(Punctuation, symbol)
	return true
}

func (p *parser) need(symbol string) bool { return p.take(symbol) || p.expected(`"`+symbol+`"`) }

// peekWord returns the word that comes next, as the format spells keywords.
func (p *parser) peekWord() string {
	if p.format == Scaf {
		return p.peekIdentifier()
	}
	return p.peekName()
}

// takeKeyword adds a keyword, if it comes next.
func (p *parser) takeKeyword(word string) bool {
	if p.peekWord() != word {
		return false
	}
	p.token(Keyword, word)
	return true
}

// unknown reports the word that comes next, which should be one of known.
func (p *parser) unknown(word string, known []string) bool {
	p.token(Unknown, word)
	return p.fail(p.last().Start, "unknown word %q%s", source.Shorten(word, 40), source.Suggest(word, known))
}

func (p *parser) directive() bool {
	return p.node(Directive, func() bool {
		start := p.next()
		name := p.src.Text[start : start+len("@")+len(p.run(start+len("@"), isNameChar))]
		p.token(Keyword, name)
		if word := p.format.Directive(name); word != nil {
			return p.args(word)
		}
		hint := source.Suggest(name, names(p.format.Directives()))
		if other := find(directives, name); other != nil {
			hint = "; only " + other.Only.Ext() + " files have it"
		}
		return p.fail(start, "unknown directive %q%s", source.Shorten(name, 41), hint)
	})
}

// args reads what the tables say follows a word.
func (p *parser) args(word *Word) bool {
	head := len(p.open) - 1
	for i, arg := range word.Args {
		if arg.Leads && (!p.seesAnotherField() || p.peekWord() != arg.What) {
			return true
		}
		if !p.arg(word, arg, head) {
			return false
		}
		if arg.Leads && !p.seesAnotherField() {
			return p.fail(p.last().Start, "expected %s after %q, on the same line", word.Args[i+1].What, arg.What)
		}
	}
	return true
}

// arg reads one argument of the word, whose token is at the index head of the open nodes.
func (p *parser) arg(word *Word, arg Arg, head int) bool {
	switch arg.Shape {
	case NameArg:
		return p.name(arg.What, "") && p.checkChoice(arg)
	case SetupArg:
		return p.name(arg.What, "go:")
	case StringArg:
		return p.text(arg.What)
	case FieldArg:
		return p.fields(arg)
	case DatabaseArg:
		return p.database(arg)
	case WordArg:
		return p.takeKeyword(arg.What) || arg.Optional || p.expected(`"`+arg.What+`"`)
	case SQLArg:
		return p.block(SQL, arg.What)
	case LinesArg:
		return p.block(Lines, arg.What)
	case ValuesArg:
		return p.block(Values, arg.What)
	case ValueArg:
		return p.value(0)
	case StepsArg:
		return p.steps(word.Name, arg.What)
	case GivenArg:
		return p.givenLines()
	case ExpectArgs:
		return p.expects(arg, p.open[head:])
	}
	panic("syntax: the argument of " + word.Name + " has no shape")
}

// name reads a name, which may start with prefix.
func (p *parser) name(what, prefix string) bool {
	start := p.next()
	if !p.sees(prefix) {
		prefix = ""
	}
	p.offset += len(prefix)
	name := p.peekName()
	if name == "" || name[0] == '-' || isDigit(rune(name[0])) {
		return p.expected(what + " (a letter or _, then letters, digits, _ and -)")
	}
	p.offset += len(name)
	p.leaf(Name, start, prefix+name)
	return true
}

// checkChoice reports the name just read if arg does not allow it. The parser keeps its place.
func (p *parser) checkChoice(arg Arg) bool {
	if name := p.last(); arg.Choices != nil && !slices.Contains(arg.Choices, name.Text) {
		_, noun, _ := strings.Cut(arg.What, " ")
		p.fail(name.Start, "unknown %s %q (there are %s)%s",
			noun, source.Shorten(name.Text, 40), strings.Join(arg.Choices, ", "), source.Suggest(name.Text, arg.Choices))
	}
	return true
}

func (p *parser) seesString() bool { return p.sees(`"`) || p.format == Scaf && p.sees("'") }

func (p *parser) text(what string) bool {
	if !p.seesString() {
		if p.format == Scaf {
			return p.expected(what + " in quotes")
		}
		return p.expected(what + " in double quotes")
	}
	start := p.offset
	text, ok := p.quoted()
	if ok {
		p.leaf(String, start, text)
	}
	return ok
}

func (p *parser) fields(arg Arg) bool {
	for {
		switch field := p.peekField(); {
		case p.sees(`"`):
			if !p.text(arg.What) {
				return false
			}
		case field == "":
			return p.expected(arg.What)
		default:
			p.token(Field, field)
		}
		if !arg.Many || !p.seesAnotherField() {
			return true
		}
	}
}

// seesAnotherField reports whether a list of fields goes on. It ends with its
// line, or earlier where an item starts, since items need no line of their own.
func (p *parser) seesAnotherField() bool {
	field := p.peekField()
	if field == "" || strings.Contains(p.src.Text[p.covered:p.offset], "\n") {
		return false
	}
	word := p.peekWord()
	if word != field && !strings.ContainsAny(field[len(word):][:1], "\"'`") {
		return true
	}
	opensScope := p.format == Scaf && p.follows(word, "{")
	// A path may be called "given".
	return !opensScope && (word == "given" || p.format.Keyword(Top, word) == nil)
}

// follows reports whether one of the symbols comes after word, which comes next.
func (p *parser) follows(word string, symbols ...string) bool {
	ahead := p.scanner
	ahead.offset += len(word)
	return slices.ContainsFunc(symbols, ahead.sees)
}

// database reads ":name:", which needs no space after it, or a path.
func (p *parser) database(arg Arg) bool {
	if !p.sees(":") {
		return p.fields(arg)
	}
	name := p.run(p.offset+1, isNameChar)
	if name == "" || !strings.HasPrefix(p.rest()[1+len(name):], ":") {
		return p.expected("a database such as :memory:")
	}
	p.token(Field, p.rest()[:len(name)+len("::")])
	return true
}
