package cli_test

import (
	"fmt"

	_ "github.com/go-sqltest/sqltest/sqltest/cli"
	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Importing the package registers the engine. The shell is looked for when a case runs.
func Example() {
	e, err := engine.Lookup("cli")
	fmt.Println(e.Traits().Dialect == engine.SQLite, err)
	// Output: true <nil>
}
