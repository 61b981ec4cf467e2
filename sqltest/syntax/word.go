package syntax

import "slices"

// A Word is a directive or a keyword: how it is written, and what it means.
type Word struct {
	// Name has the "@" of a directive.
	Name string
	// Only is the one format that has the word, or nil if both do.
	Only *Format
	// Usage shows how it is written, and Meaning is a sentence about it.
	Usage, Meaning string
	// Args are what follows the word. The keywords of .scaf, but for those after
	// "expect", have a grammar that is too free for a table: see scaf.go.
	Args []Arg

	// Serves says what a directive applies to, and Repeats that a file may have it more than once.
	Serves  Target
	Repeats bool

	// Kind is that of the node which a keyword starts.
	Kind Kind
	// In are the keywords that a keyword stands in or after, or [Top] or [InScope].
	In []string
}

// The places of a keyword that no other keyword names.
const (
	Top     = ""
	InScope = "scope"
)

// A Target is what a directive applies to.
type Target int

// The targets.
const (
	WholeFile  Target = iota
	NextItem          // the case, group or scope that follows
	FileOrItem        // either, by where it stands
)

// An Arg is one thing that follows a word.
type Arg struct {
	Shape Shape
	// What names it in messages, with its article. For a WordArg it is the word.
	What string
	// Choices are the only names allowed, if there are any.
	Choices []string
	// Optional lets a WordArg or the ExpectArgs be left out.
	Optional bool
	// Leads lets a WordArg be left out together with the arguments after it. They all stand on one line.
	Leads bool
	// Many lets more of a FieldArg follow on the same line.
	Many bool
}

// A Shape is how an argument is written.
type Shape int

// The shapes, and the nodes that they give.
const (
	NameArg     Shape = iota // Name
	SetupArg                 // Name, which may start with "go:"
	StringArg                // String
	FieldArg                 // Field, or String if it is quoted
	DatabaseArg              // as FieldArg
	WordArg                  // Keyword
	SQLArg                   // SQL
	LinesArg                 // Lines
	ValuesArg                // Values
	ValueArg                 // a value of .scaf
	StepsArg                 // a Body of the keywords that stand in this one
	ExpectArgs               // Expects
	GivenArg                 // a Body of Rows and Kepts
)

// A vocabulary is the words of one format, by where they stand.
type vocabulary struct {
	directives []*Word
	keywords   map[string][]*Word
}

var vocabularies = map[*Format]vocabulary{SQLTest: vocabularyOf(SQLTest), Scaf: vocabularyOf(Scaf)}

func vocabularyOf(f *Format) vocabulary {
	v := vocabulary{keywords: map[string][]*Word{}}
	for _, w := range directives {
		if w.Only == nil || w.Only == f {
			v.directives = append(v.directives, w)
		}
	}
	for _, w := range keywords {
		if w.Only == nil || w.Only == f {
			for _, place := range w.In {
				v.keywords[place] = append(v.keywords[place], w)
			}
		}
	}
	return v
}

// Directives returns the format's directives.
func (f *Format) Directives() []*Word { return slices.Clip(vocabularies[f].directives) }

// Directive returns the directive with a name such as "@setup", or nil.
func (f *Format) Directive(name string) *Word { return find(f.Directives(), name) }

// Keywords returns the keywords that may stand in or after another, at the [Top] or [InScope].
func (f *Format) Keywords(in string) []*Word { return slices.Clip(vocabularies[f].keywords[in]) }

// Keyword returns the one of [Format.Keywords] with a name, or nil.
func (f *Format) Keyword(in, name string) *Word { return find(f.Keywords(in), name) }

func find(words []*Word, name string) *Word {
	for _, w := range words {
		if w.Name == name {
			return w
		}
	}
	return nil
}

func names(words []*Word) []string {
	list := make([]string, len(words))
	for i, w := range words {
		list[i] = w.Name
	}
	return list
}
