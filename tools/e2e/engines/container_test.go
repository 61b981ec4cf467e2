//go:build integration

package engines

import (
	"crypto/rand"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func init() { inContainer = testContainer }

// The image is the scripted server, on the shell of the PostgreSQL stand-in that .ci/images builds.
func testContainer(t *testing.T, p project) {
	docker := func(args ...string) string {
		out, status := p.Run(append([]string{"docker"}, args...)...)
		require.Zero(t, status, out)
		return strings.TrimSpace(out)
	}
	image := "sqltest-standin/neo4j:" + strings.ToLower(rand.Text())
	base := docker("create", "--pull=never", "sqltest-standin/postgres")
	defer docker("rm", base)
	docker("cp", "boltserver", base+":/boltserver")
	docker("commit", "--change", `ENTRYPOINT ["/boltserver"]`, "--change", `CMD ["-listen", ":7687"]`, "--change", "EXPOSE 7687", base, image)
	defer func() {
		for id := range strings.FieldsSeq(docker("ps", "--all", "--quiet", "--filter", "ancestor="+image)) {
			p.Run("docker", "rm", "--force", id) // it may be removing itself
		}
		docker("rmi", "--force", image)
	}()
	// The database is ours, so emptying it needs no consent, and what one file commits is gone for the next.
	assertPasses(t, p.run(t, "_Users|_Reset|_None|_Untidy", "SQLTEST_NEO4J_URL=", "SQLTEST_NEO4J_IMAGE="+image), 10)
	assertPasses(t, p.run(t, "_Untidy", "SQLTEST_NEO4J_URL=", "SQLTEST_NEO4J_IMAGE="+image), 1)
}
