package gotesttest

import (
	"database/sql"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "cache")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	_ = os.Setenv("SQLTEST_CACHE_DIR", dir)
	m.Run()
}

// A handle is one way into a database of one engine.
type handle struct {
	engine, name string
	open         func(t testing.TB, d *sqltest.Database) *sql.DB
}

func viaDB(_ testing.TB, d *sqltest.Database) *sql.DB { return d.DB() }

// handles gains those of the servers under the tag integration.
var handles = []handle{{"sqlite", "DB", viaDB}}

func eachHandle(t *testing.T, test func(t *testing.T, h handle)) {
	for _, h := range handles {
		t.Run(h.engine+"/"+h.name, func(t *testing.T) {
			t.Parallel()
			test(t, h)
		})
	}
}

// bind spells a statement's one placeholder for the engine.
func (h handle) bind(sql string) string {
	if h.engine == "postgres" {
		return strings.Replace(sql, "?", "$1", 1)
	}
	return sql
}

func configOf(engine, migration string) sqltest.Config {
	return sqltest.Config{Engine: engine, Migrations: "m", FS: fstest.MapFS{"m/1.sql": {Data: []byte(migration)}}}
}

// A stunt is a test that may fail without failing the one around it.
type stunt struct {
	testing.TB
	failed   bool
	output   strings.Builder
	cleanups []func()
}

func (s *stunt) Fail()             { s.failed = true }
func (s *stunt) Failed() bool      { return s.failed }
func (s *stunt) Output() io.Writer { return &s.output }
func (s *stunt) Attr(_, _ string)  {}
func (s *stunt) Cleanup(f func())  { s.cleanups = append(s.cleanups, f) }

func (s *stunt) FailNow() {
	s.failed = true
	runtime.Goexit()
}

// play runs test as a stunt, with its clean-up.
func play(t *testing.T, test func(t testing.TB)) (output string, failed bool) {
	s, done := &stunt{TB: t}, make(chan struct{})
	go func() {
		defer close(done)
		test(s)
	}()
	<-done
	for i := len(s.cleanups) - 1; i >= 0; i-- {
		s.cleanups[i]()
	}
	return s.output.String(), s.failed
}
