package executortest

import (
	"context"
	"crypto/rand"
	"database/sql"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest"
)

func TestACaseCancelledInASharedSetupFailsNoOther(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	defer cancel()
	name := "s" + rand.Text()
	sqltest.Setup(name, func(ctx context.Context, _ *sql.DB) error {
		cancel()
		return ctx.Err()
	})
	f := newFolder(t)
	f.write("a.sqltest", "@database :memory:\n@migrations go:"+name+"\ntest a { SELECT 1 } expect { 1 }\ntest b { SELECT 1 } expect { 1 }")
	p, file := f.open("a.sqltest")
	cases := slices.Collect(p.Root.Cases())
	assert.Contains(t, textOf(file.Run(cancelled, cases[0])), "context canceled")
	assert.Empty(t, textOf(file.Run(t.Context(), cases[1])))
	assert.Empty(t, textOf(file.Leave(p.Root)))
}
