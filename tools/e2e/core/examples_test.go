package core

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// manualsApplication has the Go examples that belong to none of the applications in examples.
const manualsApplication = "testdata/manual.txtar"

// TestEachGoExampleIsPartOfATest leaves out the blocks that a reader writes to a file, and so runs.
func TestEachGoExampleIsPartOfATest(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testenv.Root(), "examples", "*", "*_test.go"))
	require.NoError(t, err)
	var tests []string
	for _, name := range append(files, manualsApplication) {
		code, err := os.ReadFile(name)
		require.NoError(t, err)
		tests = append(tests, withoutLayout(string(code)))
	}

	// The first shows an error's advice, which tools/e2e/layouts follows. The second is no test's code.
	elsewhere := []string{"migrations.md", "coverage.md"}
	found := 0
	for page, text := range pages(t) {
		if slices.Contains(elsewhere, filepath.Base(page)) {
			continue
		}
		for _, block := range regexp.MustCompile("(?s)```go\r?\n(.*?)```").FindAllStringSubmatch(text, -1) {
			found++
			example := withoutLayout(block[1])
			isTested := slices.ContainsFunc(tests, func(code string) bool { return strings.Contains(code, example) })
			assert.True(t, isTested, "no test has this example of %s:\n%s", page, block[1])
		}
	}
	assert.NotZero(t, found)
}

func withoutLayout(code string) string { return strings.Join(strings.Fields(code), " ") }
