//go:build integration && unix

package servers

import (
	"database/sql"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// startByScript runs .ci/servers, and returns the DSN of the MariaDB that it has started.
func startByScript(t *testing.T) string {
	script := func(args ...string) string {
		out, err := exec.Command(filepath.Join(testenv.Root(), ".ci", "servers"), args...).CombinedOutput()
		require.NoError(t, err, "%s", out)
		return strings.TrimSpace(string(out))
	}
	dir := script("folder")
	t.Cleanup(func() { script("stop", dir) })
	script("start", dir)
	settings, err := os.ReadFile(filepath.Join(dir, "env"))
	require.NoError(t, err)
	url := regexp.MustCompile(`mysql://(.*)@(.*)/`).FindStringSubmatch(string(settings))
	require.NotNil(t, url)
	return url[1] + "@tcp(" + url[2] + ")/mysql"
}

func TestASecondMariaDBLeavesTheTemporaryTablesOfTheFirst(t *testing.T) {
	t.Parallel()
	db, err := sql.Open("mysql", startByScript(t))
	require.NoError(t, err)
	defer db.Close()
	conn, err := db.Conn(t.Context())
	require.NoError(t, err)
	defer conn.Close()
	// The server keeps the tables of its own large queries in the same way.
	_, err = conn.ExecContext(t.Context(), "CREATE TEMPORARY TABLE scratch ENGINE = Aria SELECT 7 AS n")
	require.NoError(t, err)
	var folder string
	require.NoError(t, conn.QueryRowContext(t.Context(), "SELECT @@tmpdir").Scan(&folder))
	files, err := filepath.Glob(filepath.Join(folder, "#sql*"))
	require.NoError(t, err)
	require.NotEmpty(t, files)

	startByScript(t)

	for _, file := range files {
		assert.FileExists(t, file)
	}
}
