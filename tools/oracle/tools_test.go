//go:build integration

package oracle

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/go-testfixtures/testfixtures/v3"

	"github.com/go-sqltest/sqltest/sqltest"
)

func TestTestfixtures(t *testing.T) {
	eachSample(t, "testfixtures", func(t *testing.T, engineName, dir string) {
		start := sqltest.Config{Engine: engineName, Migrations: filepath.Join(dir, "schema.sql")}
		config := start
		config.Fixtures = filepath.Join(dir, "fixtures")
		compare(t, start, config, func(url string) error {
			loader, err := testfixtures.New(testfixtures.Database(open(t, engineName, url)), testfixtures.Dialect(engineName),
				testfixtures.Location(time.UTC), testfixtures.Directory(config.Fixtures))
			if err != nil {
				return err
			}
			return loader.Load()
		})
	})
}
