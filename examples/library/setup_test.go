package library_test

import (
	"github.com/go-sqltest/sqltest/examples/library"
	"github.com/go-sqltest/sqltest/sqltest"
)

// The tests run on the schema that the application's own code makes.
func init() { sqltest.Setup("migrate", library.Migrate) }
