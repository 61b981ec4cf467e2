package turso_test

import (
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	_ "github.com/go-sqltest/sqltest/sqltest/turso"
)

// Importing the package registers the engine, which answers to "@backend rust".
func Example() {
	e, err := engine.Lookup("turso")
	fmt.Println(e.Traits().Backends, err)
	// Output: [rust] <nil>
}
