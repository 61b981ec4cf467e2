package core

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestWhatAReleaseWroteRunsUnchanged(t *testing.T) {
	if testing.Short() {
		t.Skip("links a test binary")
	}
	t.Parallel()
	for _, release := range []struct {
		name  string
		cases int
		flags []string
	}{
		{name: "release1", cases: 9},
		{name: "release2", cases: 14, flags: []string{"-strict", "-bench"}},
	} {
		t.Run(release.name, func(t *testing.T) {
			t.Parallel()
			m := testenv.NewModule(t)
			m.Unpack("testdata/" + release.name + ".txtar")

			got := m.Test("-vet=off", ".")
			require.Zero(t, got.Status, got.Output)
			assert.Len(t, got.Cases("pass"), release.cases)
			assert.Equal(t, "pass", got.Tests["TestByHand"].Action)

			// An upgrade must not turn a user's CI red either.
			m.Go(append([]string{"tool", "sqltestgen", "-check"}, release.flags...)...)
			m.Go("tool", "sqltest", "fmt", "--check", ".")
		})
	}
}
