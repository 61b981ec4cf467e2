package server

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/fixtures/containers"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/local"
)

func TestWithNoServerTheErrorListsWhatWasTried(t *testing.T) {
	t.Setenv("DOCKER_HOST", "unix://"+filepath.Join(t.TempDir(), "none"))
	t.Setenv("PATH", t.TempDir())
	p := Provider[Driver]{
		Container: containers.Server{Name: "demo", Image: "demo:1"},
		Installed: local.Recipe{Name: "demo", Programs: []string{"demod"}, Folders: []string{"/no/demo/*"}, Install: "install Demo"},
	}
	const noDocker = `^no demo server: set SQLTEST_DEMO_URL .* or run Docker .*: cannot reach Docker: unix://\S+/none: .*`
	const notInstalled = `there is no demod in PATH or in /no/demo/\*: install Demo$`
	for choice, want := range map[string]string{
		"":          noDocker + "\nan installed server would do too, but " + notInstalled,
		"container": noDocker + "$",
		"local":     "^no demo server: SQLTEST_DEMO_URL is not set, SQLTEST_SERVER=local rules out a container, and " + notInstalled,
		"docker":    `^SQLTEST_SERVER is "docker": give container or local`,
	} {
		t.Setenv("SQLTEST_SERVER", choice)
		_, err := p.Locate(t.Context(), "")
		if assert.Error(t, err, choice) {
			assert.Regexp(t, want, err.Error())
		}
	}
}
