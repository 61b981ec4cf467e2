package executortest

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestALongAssert(t *testing.T) {
	list := strings.Repeat("0,", 30_000)
	f := newFolder(t)
	f.write("a.scaf", "query Q ´SELECT 1 AS n´\nQ { test \"in\" { assert { n in ["+list+"1] } } test \"out\" { assert { n in ["+list+"2] } } }")
	got := f.run("a.scaf").firstLines()
	assert.Len(t, got, 1)
	assert.Regexp(t, "is false$", got["Q/out"])
}
