package neo4j_test

import (
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	_ "github.com/go-sqltest/sqltest/sqltest/neo4j"
)

// Importing the package registers the engine. No server is contacted until a test runs.
func Example() {
	e, err := engine.Lookup("neo4j")
	fmt.Println(e.Traits().Dialect == engine.Cypher, err)
	// Output: true <nil>
}
