package executortest

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

const templated = "\nquery Good ´SELECT 1´\nquery Sorted ´SELECT 1 ORDER BY {{.By}}´\nquery Bad ´SELECT nothing´\n"

func TestPrepareExcept(t *testing.T) {
	assert.Len(t, run(t, "a.scaf", "@prepare"+templated), 2)
	assert.Empty(t, run(t, "a.scaf", "@prepare except Sorted Bad // a comment"+templated))
	got := run(t, "a.scaf", "@prepare except Sorted"+templated)
	assert.Len(t, got, 1)
	assert.Contains(t, got, "prepare/Bad")
	assert.Empty(t, run(t, "a.scaf", "query except ´SELECT 1´ @prepare\nexcept { test \"is a scope\" {} }"))
}

func TestPrepareExceptFaults(t *testing.T) {
	for line, want := range map[string]string{
		"@prepare except Sorte":           `a.scaf:1:17: unknown query "Sorte"; did you mean "Sorted"?`,
		"@prepare except":                 `a.scaf:1:10: expected a query's name after "except", on the same line`,
		"@prepare except Good Sorted Bad": "a.scaf:1:1: @prepare leaves out every query, so it checks nothing",
	} {
		f := newFolder(t)
		f.write("a.scaf", line+templated)
		_, err := plan.Load(f.dir, "a.scaf", plan.Options{})
		assert.EqualError(t, err, want)
	}
}
