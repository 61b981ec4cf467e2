package executortest

import (
	"context"
	"crypto/rand"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A roleWatcher is a PostgreSQL server that has the template of every base, and counts the looks at its roles.
type roleWatcher struct {
	engine.Database
	looks int
}

func (*roleWatcher) Traits() engine.Traits { return engine.Traits{Dialect: engine.PostgreSQL} }
func (*roleWatcher) Close() error          { return nil }

func (w *roleWatcher) Open(context.Context, engine.Spec) (engine.Database, error) { return w, nil }

func (w *roleWatcher) Run(_ context.Context, q engine.Query, _ engine.Rows) error {
	if strings.HasPrefix(q.SQL, "SELECT 1 FROM pg_catalog.pg_roles") {
		w.looks++
	}
	return nil
}

func TestRolesAreRenewedOnEachServer(t *testing.T) {
	f, server := newFolder(t), &roleWatcher{}
	f.engine = "w" + strings.ToLower(rand.Text())
	engine.Register(f.engine, server)
	f.write("m/1.sql", "CREATE ROLE "+f.engine)
	f.write("a.sqltest", "@database :memory: @migrations m\ntest a { SELECT 1 WHERE false } expect {}")
	for _, c := range []struct {
		url   string
		looks int
	}{{"one", 1}, {"one", 1}, {"two", 2}} {
		t.Setenv("SQLTEST_"+strings.ToUpper(f.engine)+"_URL", c.url)
		assert.Empty(t, f.run("a.sqltest"))
		assert.Equal(t, c.looks, server.looks, c.url)
	}
}
