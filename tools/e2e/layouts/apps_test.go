//go:build integration

package layouts

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

func TestApplicationsGetTheSchemaThatPsqlGives(t *testing.T) {
	for name, app := range map[string]struct{ path, files string }{
		"goalert": {"migrations", "migrations/*.sql"},
		"hatchet": {"schema", "schema/*.sql"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			root := testenv.Shared(t, "apps", name)
			byPsql := sqltest.URL(t, sqltest.Config{Engine: "postgres"})
			psql := exec.CommandContext(t.Context(), "psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", byPsql)
			psql.Stdin = strings.NewReader(upSections(t, filepath.Join(root, app.files)))
			output, err := psql.CombinedOutput()
			require.NoError(t, err, string(output))
			want := dump(t, byPsql)
			require.Greater(t, strings.Count(want, "\nCREATE TABLE "), 50)

			for _, path := range []string{app.path, "own:" + app.path} {
				url := sqltest.URL(t, sqltest.Config{Engine: "postgres", FS: os.DirFS(root), Migrations: path})
				assert.Equal(t, want, dump(t, url), path)
			}
		})
	}
}

// upSections returns a script of the files, each as far as its down section, and in a transaction if its mark asks for one.
func upSections(t *testing.T, pattern string) string {
	names, err := filepath.Glob(pattern)
	require.NoError(t, err)
	var script strings.Builder
	for _, name := range names {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		up, _, _ := strings.Cut(string(text), "-- +migrate Down")
		if strings.Contains(up, "-- +migrate Up") && !strings.Contains(up, "notransaction") {
			up = "BEGIN;\n" + up + "\n;COMMIT"
		}
		script.WriteString(up + "\n;\n")
	}
	return script.String()
}

// randomKey is in every dump, and new each time.
var randomKey = regexp.MustCompile(`(?m)^\\(un)?restrict .*`)

// dump leaves out sql-migrate's version table, which psql does not make.
func dump(t *testing.T, url string) string {
	output, err := exec.CommandContext(t.Context(), "pg_dump", "--schema-only", "--exclude-table=gorp_migrations", url).CombinedOutput()
	require.NoError(t, err, string(output))
	return randomKey.ReplaceAllString(string(output), "")
}
