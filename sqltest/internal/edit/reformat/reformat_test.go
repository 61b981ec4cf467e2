package reformat_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/edit/reformat"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/scaffile"
	"github.com/go-sqltest/sqltest/sqltest/internal/lower/sqltestfile"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

func parse(src *source.File) (file *model.File, err error) {
	var faults source.Diagnostics
	if syntax.FormatOf(src.Path) == syntax.Scaf {
		file = scaffile.Load("testdata", nil, src, "", &faults)
	} else {
		file = sqltestfile.Parse(src, "", &faults)
	}
	return file, faults.Err()
}

func decode(t *testing.T, path, text string) *source.File {
	src, err := source.Decode(path, []byte(text))
	require.NoError(t, err)
	return src
}

// format also checks that formatting again changes nothing.
func format(t *testing.T, path, text string) string {
	once, err := reformat.Source(decode(t, path, text), parse)
	require.NoError(t, err, text)
	twice, err := reformat.Source(decode(t, path, string(once)), parse)
	require.NoError(t, err, text)
	require.Equal(t, string(once), string(twice), "not idempotent, from:\n%s", text)
	return string(once)
}

// The archive holds pairs of files, before and after. "·" stands for a space at the end of a line.
func TestLayout(t *testing.T) {
	archive, err := txtar.ParseFile("testdata/layout.txtar")
	require.NoError(t, err)
	text := func(i int) string { return strings.ReplaceAll(string(archive.Files[i].Data), "·", " ") }
	for i := 0; i < len(archive.Files); i += 2 {
		name := archive.Files[i].Name
		t.Run(name, func(t *testing.T) { assert.Equal(t, text(i+1), format(t, name, text(i))) })
	}
}

func TestEncodingAndLineEndsStay(t *testing.T) {
	const before, after = "@database   :memory:\ntest a {'é'} expect {é}", "@database :memory:\n\ntest a {\n    'é'\n}\nexpect {\n    é\n}\n"
	for name, save := range map[string]func(string) string{
		"CRLF": func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"CR":   func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"BOM":  func(s string) string { return "\uFEFF" + s },
		"UTF-16": func(s string) string {
			out := []byte{0xff, 0xfe}
			for _, r := range strings.ReplaceAll(s, "\n", "\r\n") {
				out = append(out, byte(r), 0)
			}
			return string(out)
		},
	} {
		assert.Equal(t, save(after), format(t, "a.sqltest", save(before)), name)
	}
}

func TestAChangedPlanIsRefused(t *testing.T) {
	src := decode(t, "a.sqltest", "@database :memory: test a { SELECT 'a b' } expect { 1 }")
	for name, change := range map[string]func(*model.Case){
		"a limit":        func(c *model.Case) { c.Timeout++ },
		"a string":       func(c *model.Case) { c.Steps[0].SQL = "SELECT 'a  b'" },
		"an expectation": func(c *model.Case) { c.Steps[0].Checks[0].(model.Output).Lines[0] = "2" },
		"a check less":   func(c *model.Case) { c.Steps[0].Checks = nil },
	} {
		_, err := reformat.Source(src, func(other *source.File) (*model.File, error) {
			file, err := parse(other)
			if other != src {
				change(file.Root.Children[0].Children[0].Case)
			}
			return file, err
		})
		assert.ErrorContains(t, err, "a.sqltest:1:1: formatting would change", name)
	}
}

func TestSaveKeepsAnEditMadeMeanwhile(t *testing.T) {
	name := filepath.Join(t.TempDir(), "a.scaf")
	require.NoError(t, os.WriteFile(name, []byte("query   A `x`"), 0o600))
	f, err := plan.Format(".", name, plan.Options{})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(name, []byte("query B `y`"), 0o600))
	assert.ErrorContains(t, f.Save(), "was edited meanwhile")
	now, err := os.ReadFile(name)
	require.NoError(t, err)
	assert.Equal(t, "query B `y`", string(now))
}

func TestTheExamplesAreInTheHouseStyle(t *testing.T) {
	for _, dir := range []string{"../../../../examples/shop", "../../../../examples/library"} {
		sources, err := layout.Sources(dir)
		require.NoError(t, err)
		require.NotEmpty(t, sources)
		for _, path := range sources {
			f, err := plan.Format(dir, path, plan.Options{})
			require.NoError(t, err)
			assert.Equal(t, f.Before, f.After)
		}
	}
}

// A grammar writes random sources. In its texts, ~ is any gap, ^ a gap that may be empty, % a new number, and B a block.
type grammar struct {
	path, comment, head, tail string
	items                     []string
}

var (
	grammars = []grammar{
		{"a.sqltest", "#", "^@database^:memory:~", "^", []string{
			"test~c%^B^expect^B^", "@skip^\"a # \\\" b\"^test~c%^B^expect~raw^B^expect^@^js~unordered^B^", "setup~s%^B^",
			"@timeout~%s~", "@tolerance~0.0%~", "@null^\"x\"^", "@database^:temp:~", "@skip-file-if~mvcc^\"y\"^",
			"@timeout~%s~@setup~go:x~@backend~js~test~c%^B^expect~error^B^", "@cross-check-integrity~snapshot~c%^B^",
			"@var~v^B^matrix~c%^B^", "scenario~c%^{^on~a^B^blocks~await~a~expect^B^on~b^B^}^",
		}},
		{"a.scaf", "//", "^query~Q^`x\n  y `^", "^", []string{
			"@timeout~%s~", "@database^:memory:~", "@isolation~none~", "setup^{^`a`^;^Q^(^$a^:^1^,^)^go:x~}^", "teardown^`b`^", "Q^{^}^",
			"@skip^'x'^Q^{^test^'c%'^{^$a^:^[^1^,^{^b^:^-2e3^,^}^,^[^]^]^u^.^n^:^\"} // no\"^setup^:^null~}^}^",
			"Q^{^setup~Q^(^)^@timeout~%s~group^'g'^{^test^\"c%\"^{^assert~Q^(^a^:^u^.^n^)^{^a~==~'}'^;^(^b^)^;^}^assert^{^}^}^}^}^",
			"Q^{^test^'e'^{^expect~error^'x'^}^test^'c%'^{^expect~unordered~rows^[^{^a^:^null^,^'b c'^:^1_0^}^,^{^}^]^assert^`q`^{^x^}^}^}^",
		}},
	}
	blockParts = []string{"\n", "\n", "\n\n", " ", "   ", "\t", "SELECT 1", ";", "'a\n  b'", "$$ x\n y $$", "\\}", "\\\\", "{x}", "|", "-- c", "{{repeat:2:a\n }}", ".schema", "'"}
	comments   = regexp.MustCompile(`note\d+`)
	literals   = regexp.MustCompile(`'a\n *b'`)
)

func (g grammar) random(r *rand.Rand) string {
	pattern := g.head
	for range r.IntN(6) {
		pattern += g.items[r.IntN(len(g.items))]
	}
	var out strings.Builder
	for i, c := range pattern + g.tail {
		switch c {
		case '%':
			fmt.Fprint(&out, i)
		case 'B':
			out.WriteByte('{')
			for range r.IntN(7) {
				out.WriteString(blockParts[r.IntN(len(blockParts))])
			}
			out.WriteByte('}')
		case '~', '^':
			for n := r.IntN(3); n > 0 || c == '~'; n, c = n-1, '^' {
				gaps := []string{" ", " ", " ", "\t", "\n", "\n", "\n\n", fmt.Sprintf("%s note%d \n", g.comment, r.Int())}
				out.WriteString(gaps[r.IntN(len(gaps))])
			}
		default:
			out.WriteRune(c)
		}
	}
	return out.String()
}

// meaning is a reading of the plan that shares nothing with the formatter's own comparison.
func meaning(file *model.File) (facts []string) {
	for n := range file.Root.Cases() {
		facts = append(facts, fmt.Sprint(n.Title, n.Case.Timeout, n.Case.Tolerance, len(n.Case.Skips), len(n.Setups)))
		for _, step := range n.Case.Steps {
			facts = append(facts, strings.Fields(step.SQL)...)
			if strings.Count(step.SQL, "'") == 2 && !strings.Contains(step.SQL, "--") {
				facts = append(facts, literals.FindAllString(step.SQL, -1)...)
			}
			for _, check := range step.Checks {
				if output, ok := check.(model.Output); ok {
					facts = append(facts, fmt.Sprintf("%q", output.Lines))
				}
			}
		}
	}
	return facts
}

func TestRandomSources(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, g := range grammars {
		valid := 0
		for range 800 {
			text := g.random(r)
			before, err := parse(decode(t, g.path, text))
			if err != nil {
				continue
			}
			valid++
			formatted := format(t, g.path, text)
			after, err := parse(decode(t, g.path, formatted))
			require.NoError(t, err)
			require.Equal(t, meaning(before), meaning(after), text)
			require.Equal(t, comments.FindAllString(text, -1), comments.FindAllString(formatted, -1), text)
		}
		assert.Greater(t, valid, 400, g.path)
	}
}

func TestCopyDataIsNotIndented(t *testing.T) {
	const text = "@database :postgres:\n\nsetup s {\nCOPY t FROM stdin;\none\t\n\\.\n}\n"
	assert.Equal(t, text, format(t, "a.sqltest", text))
}
