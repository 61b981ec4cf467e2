package layout

import (
	"flag"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Directive is the arguments of one run of the generator.
type Directive struct {
	Paths         []string
	Engine, Tags  string
	Bench, Strict bool
}

// Flags defines the flags that set d.
func (d *Directive) Flags(flags *flag.FlagSet) {
	flags.StringVar(&d.Engine, "engine", "", "run :memory: and :temp: files on the engine `NAME`")
	flags.StringVar(&d.Tags, "tags", "", "put the build constraint `EXPR` on the generated files")
	flags.BoolVar(&d.Bench, "bench", false, "also generate a benchmark for each case")
	flags.BoolVar(&d.Strict, "strict", false, "fail the cases that check less than they seem to")
}

// Directives returns the "//go:generate ... sqltestgen" lines of the package
// in dir, in the order in which go generate runs them.
func Directives(dir string) ([]Directive, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var own, tests []Directive
	for _, entry := range entries {
		file := entry.Name()
		if !isGoFile(entry) {
			continue
		}
		if _, generated, _ := ReadOutput(dir, file); generated {
			continue
		}
		found, err := fileDirectives(dir, file)
		if err != nil {
			return nil, err
		}
		if strings.HasSuffix(file, "_test.go") {
			tests = append(tests, found...)
		} else {
			own = append(own, found...)
		}
	}
	return append(own, tests...), nil
}

func fileDirectives(dir, file string) ([]Directive, error) {
	text, err := os.ReadFile(source.Locate(dir, file))
	if err != nil {
		return nil, err
	}
	var found []Directive
	number := 0
	for line := range strings.Lines(string(text)) {
		number++
		command, ok := strings.CutPrefix(line, "//go:generate")
		if !ok || !strings.Contains(command, "sqltestgen") {
			continue
		}
		words := splitWords(command)
		at := slices.IndexFunc(words, func(word string) bool {
			tool, _, _ := strings.Cut(path.Base(word), "@")
			return tool == "sqltestgen"
		})
		if at < 0 {
			continue
		}
		var d Directive
		flags := flag.NewFlagSet("sqltestgen", flag.ContinueOnError)
		flags.SetOutput(io.Discard)
		flags.Bool("check", false, "")
		d.Flags(flags)
		if err := flags.Parse(words[at+1:]); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path.Join(dir, file), number, err)
		}
		d.Paths = flags.Args()
		found = append(found, d)
	}
	return found, nil
}

// splitWords splits as go generate does: at spaces, with Go's quoted strings and $VARIABLES.
func splitWords(line string) []string {
	var words []string
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		word := strings.Fields(line)[0]
		length := len(word)
		if quoted, err := strconv.QuotedPrefix(line); err == nil && line[0] == '"' {
			word, _ = strconv.Unquote(quoted)
			length = len(quoted)
		}
		words, line = append(words, os.ExpandEnv(word)), line[length:]
	}
	return words
}
