//go:build integration

package oracle

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/txtar"
)

type mutant struct{ Source, SQL, Status, Class, Diff string }

// The oracle of a mutant is go test on a copy of the application with that edit. The copies are linked into one binary.
func TestMutantsAgreeWithEditingTheSource(t *testing.T) {
	root, err := filepath.Abs(filepath.Join("..", ".."))
	require.NoError(t, err)
	archive, err := txtar.ParseFile(filepath.Join("testdata", "mutants.txtar"))
	require.NoError(t, err)
	dir, files := t.TempDir(), map[string]string{}
	write := func(name, text string) {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	for _, file := range archive.Files {
		files[file.Name] = string(file.Data)
		write(file.Name, files[file.Name])
	}
	for _, name := range []string{"go.mod", "go.sum"} {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		write(name, strings.NewReplacer("github.com/go-sqltest/sqltest/tools/oracle", "app", "../..", strconv.Quote(root)).Replace(string(text)))
	}

	var tested []mutant
	imports, calls := "", ""
	for _, m := range mutantsOf(t, root, dir) {
		edited, ok := edit(t, files["store.go"], m)
		if !ok {
			continue
		}
		name := fmt.Sprint("copy", len(tested))
		tested = append(tested, m)
		write(name+"/store.go", edited)
		write(name+"/tests.go", files["store_test.go"])
		imports += fmt.Sprintf("import %s \"app/%[1]s\"\n", name)
		calls += fmt.Sprintf("func Test_%s(t *testing.T) {\n", name)
		for _, test := range regexp.MustCompile(`Test\w+`).FindAllString(files["store_test.go"], -1) {
			calls += fmt.Sprintf("t.Run(%q, %s.%[1]s)\n", test, name)
		}
		calls += "}\n"
	}
	write("copies_test.go", "package app\nimport \"testing\"\n"+imports+calls)
	goTest := exec.Command("go", "test", "-vet=off", "-v", "-run=Test_copy", ".")
	goTest.Dir = dir
	out, _ := goTest.CombinedOutput() // Some copies fail.

	counts := map[string]int{}
	for i, m := range tested {
		verdict := map[string]string{"killed": "FAIL", "survived": "PASS"}[m.Status]
		assert.Contains(t, string(out), fmt.Sprintf("--- %s: Test_copy%d ", verdict, i), m)
		counts[m.Status]++
	}
	assert.Equal(t, map[string]int{"killed": 11, "survived": 10}, counts, tested)
}

func mutantsOf(t *testing.T, root, dir string) (all []mutant) {
	workbench := filepath.Join(t.TempDir(), "sqltest")
	out, err := exec.Command("go", "-C", root, "build", "-o", workbench, "./tools/sqltest").CombinedOutput()
	require.NoError(t, err, "%s", out)
	var notes strings.Builder
	mutate := exec.Command(workbench, "mutate", "--format", "json")
	mutate.Dir, mutate.Stderr = dir, &notes
	out, err = mutate.Output()
	require.NoError(t, err, notes.String())
	for line := range strings.Lines(string(out)) {
		var m mutant
		require.NoError(t, json.Unmarshal([]byte(line), &m))
		all = append(all, m)
	}
	return all
}

var (
	inlineCall = regexp.MustCompile(`"[A-Z]+ .*"((?:, \w+)*)\)`)
	parameter  = regexp.MustCompile(`\$\d`)
	whereCall  = regexp.MustCompile(`\.Where\("(\w+)[^)]*\)`)
)

// edit makes a mutant's mistake in the source. Of GORM's, it can make only a lost condition.
func edit(t *testing.T, source string, m mutant) (edited string, ok bool) {
	number, err := strconv.Atoi(strings.TrimPrefix(m.Source, "store.go:"))
	require.NoError(t, err, m)
	lines := strings.Split(source, "\n")
	line := &lines[number-1]
	if call := inlineCall.FindStringSubmatch(*line); call != nil {
		// Whoever drops a parameter also drops its argument.
		arguments, kept := strings.Split(call[1], ", "), []string{""}
		sql := parameter.ReplaceAllStringFunc(m.SQL, func(p string) string {
			kept = append(kept, arguments[p[1]-'0'])
			return "$" + strconv.Itoa(len(kept)-1)
		})
		*line = strings.Replace(*line, call[0], strconv.Quote(sql)+strings.Join(kept, ", ")+")", 1)
		return strings.Join(lines, "\n"), true
	}
	calls := whereCall.FindAllStringSubmatch(*line, -1)
	require.NotEmpty(t, calls, "%v is at no line that sends SQL", m)
	lost := slices.IndexFunc(calls, func(call []string) bool { return !strings.Contains(m.SQL, call[1]) })
	if lost < 0 {
		return "", false
	}
	*line = strings.Replace(*line, calls[lost][0], "", 1)
	return strings.Join(lines, "\n"), true
}
