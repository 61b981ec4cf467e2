package sqltest_test

import (
	"crypto/rand"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

type loggingTB struct {
	testing.TB
	log strings.Builder
}

func (t *loggingTB) Logf(format string, args ...any) { fmt.Fprintf(&t.log, format, args...) }

func TestTheFirstTestLogsWhatTheToolWouldRefuse(t *testing.T) {
	dir := rand.Text()
	files := fstest.MapFS{dir + "/1_a.sql": {Data: []byte("-- migrate:up\nCREATE TABLE a (n);")}}
	logOf := func(path string) string {
		logging := &loggingTB{TB: t}
		_, err := sqltest.DB(logging, sqltest.Config{FS: files, Migrations: path}).ExecContext(t.Context(), "SELECT n FROM a")
		assert.NoError(t, err)
		return logging.log.String()
	}
	assert.Contains(t, logOf(dir), dir+"/1_a.sql:1: warning: dbmate would refuse this file")
	assert.NotContains(t, logOf(dir), "warning")
	assert.NotContains(t, logOf("own:./"+dir), "warning")
}
