package executortest

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestABaseThatStoredTheClockAges(t *testing.T) {
	const table = "CREATE TABLE t (n, at DEFAULT CURRENT_TIMESTAMP);"
	for migration, ages := range map[string]bool{table: false, table + "INSERT INTO t (n) VALUES (1)": true} {
		f := newFolder(t)
		s := newSpy(f)
		f.write("m/1.sql", migration)
		f.write("a.sqltest", "@database :memory: @migrations m\ntest a { SELECT 1 } expect { 1 }")
		assert.Empty(t, f.run("a.sqltest"))
		assert.Equal(t, ages, s.maxAge.Load() > 0, migration)
	}
}
