package cover

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheLinesOfTheCallThatHoldsAString(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store.go")
	require.NoError(t, os.WriteFile(path, []byte(`package store
func row(query string) Row { return db.QueryRow(query) }
func Count() Row { return row("SELECT 'below a wrapper'") }
func List() {
	inTransaction(func() {
		db.
			Raw("SELECT 'in a chain'").
			Scan(&all)
		query := "SELECT 'in no call'"
		row(query)
	})
}`), 0o644))

	file := readGoFile(path)

	got := map[string][]int{}
	for _, l := range file.literals {
		got[l.text] = nil
		for line := 1; line <= 12; line++ {
			if l.isArgumentOf(goLine{file, line}) {
				got[l.text] = append(got[l.text], line)
			}
		}
	}
	assert.Equal(t, map[string][]int{"SELECT 'below a wrapper'": {3}, "SELECT 'in a chain'": {6, 7, 8}, "SELECT 'in no call'": nil}, got)
}

func TestTheLinesThatACommentInGoAccepts(t *testing.T) {
	for code, want := range map[string][2]int{
		"HERE\n// more\nerr := db.\nWhere().\nFind()\nnext()":           {3, 5},
		"err := db.\nHERE\nWhere().\nFind()\nnext()":                    {1, 4},
		"first() HERE\nnext()":                                          {1, 1},
		"if db.\nFirst().Error != nil { HERE\nreturn\n}":                {1, 2},
		"db.Transaction(func() {\nfirst()\nHERE\nsecond()\nthird()\n})": {4, 4},
		"return &Store{\nHERE\na: prepare(\n`A`),\nb: prepare(`B`),\n}": {3, 4},
		"all := []string{\n`A`, HERE\n`B`,\n}":                          {2, 2},
		"HERE\nall := map[int]string{1: `A`,\n2: `B`,\n}":               {2, 4},
	} {
		path := filepath.Join(t.TempDir(), "a.go")
		text := "package p; func f() {" + strings.Replace("\n"+code, "HERE", "// sqltest:accept order: why", 1) + "\n}\n"
		require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
		found := readGoFile(path).acceptances
		require.Len(t, found, 1, code)
		assert.Equal(t, want, [2]int{found[0].firstLine - 1, found[0].lastLine - 1}, code)
	}
}
