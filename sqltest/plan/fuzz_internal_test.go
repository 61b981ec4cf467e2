package plan

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A format is how to write random sources of one kind.
type format struct {
	path, head, tail string
	// cases each hold one %d, and declare one case named after it.
	cases []string
	// noise is what a slip of the hand might put anywhere.
	noise []string
	// sentinel is a case which, once appended, must be either kept or reported.
	sentinel string
}

var (
	sqltestFormat = format{
		path: "a.sqltest", head: "@database :memory:\nsetup s { x }\n",
		cases: []string{
			"test c%d { SELECT '{}', '\\}' } expect { a }\n", "@setup s @skip \"a \\\" b\"\ntest c%d {}\nexpect error {}\nexpect @js raw {\n}\n",
			"# test no {\nsnapshot c%d { {{repeat:2:x}} }\n", "@timeout 1s scenario c%d { on a { x } blocks await a expect {} }",
		},
		noise:    []string{"{", "}", "\\", "\"", "#", "@", "\n", "test", "expect", "{{repeat:", "\x00", "é", "@var v { a|b }", "matrix m"},
		sentinel: "\ntest zzz { x } expect {}",
	}
	scafFormat = format{
		path: "a.scaf", head: "@database :memory: query Q `x`\nQ {\n", tail: "}",
		cases: []string{
			"test 'c%d' { $a: [1, {b: -2e3}] u.n: \"}\" }\n", "group 'g' { setup { `}`; Q($a: 1) } test \"c%d\" { assert Q($a: u.n) { a == '}'; b } } }\n",
			"// test 'no' {\n@skip 'x' test 'c%d' { expect unordered rows [{a: null}] }",
		},
		noise:    []string{"{", "}", "[", "(", "\\", "\"", "'", "`", "//", "@", "$", ":", ".", "\n", "test", "assert", "setup", "\x00", "é", "1e"},
		sentinel: "\nQ { test 'zzz' {} }",
	}
)

func (f format) random(random *rand.Rand) (text string, cases int) {
	text, cases = f.head, 1+random.IntN(5)
	for i := range cases {
		text += fmt.Sprintf(f.cases[random.IntN(len(f.cases))], i)
	}
	return text + f.tail, cases
}

var place = regexp.MustCompile(`^[^:]+:[1-9]\d*:[1-9]\d*: \S`)

// titles returns the names of the cases, or false if the text is refused with proper diagnostics.
func (f format) titles(t *testing.T, dir, text string) ([]string, bool) {
	src, err := source.Decode(f.path, []byte(text))
	var file *File
	if err == nil {
		file, err = Overlay(nil).parse(dir, src, Options{})
	}
	if err != nil {
		require.Regexp(t, place, err.Error())
		return nil, false
	}
	var titles []string
	for n := range file.Root.Cases() {
		titles = append(titles, n.Title)
	}
	return titles, true
}

// check holds for any text: no panic, and an accepted file has been read to its end.
func (f format) check(t *testing.T, dir, text string) {
	before, ok := f.titles(t, dir, text)
	if !ok || !utf8.ValidString(text) || strings.Contains(text, "\r") {
		return
	}
	if after, ok := f.titles(t, dir, text+f.sentinel); ok {
		assert.Contains(t, after, "zzz", text)
		assert.Subset(t, after, before, text)
	}
}

func TestRandomSources(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(5, 6)), t.TempDir()
	for _, f := range []format{sqltestFormat, scafFormat} {
		for range 2000 {
			text, cases := f.random(random)
			titles, ok := f.titles(t, dir, text)
			require.True(t, ok, text)
			require.Len(t, titles, cases, text)

			at, noise := random.IntN(len(text)), f.noise[random.IntN(len(f.noise))]
			f.check(t, dir, text[:at]+noise+text[at:])
			f.check(t, dir, text[:at]+text[min(at+1+random.IntN(9), len(text)):])
			f.check(t, dir, text[:at])
		}
	}
}

func (f format) fuzz(fuzzer *testing.F) {
	random, dir := rand.New(rand.NewPCG(7, 8)), fuzzer.TempDir()
	for range 10 {
		text, _ := f.random(random)
		fuzzer.Add(text)
	}
	fuzzer.Fuzz(func(t *testing.T, text string) { f.check(t, dir, text) })
}

func FuzzSQLTest(f *testing.F) { sqltestFormat.fuzz(f) }
func FuzzScaf(f *testing.F)    { scafFormat.fuzz(f) }
