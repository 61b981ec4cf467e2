package cover

import (
	"os"
	"path/filepath"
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
