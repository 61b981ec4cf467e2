package postgres_test

import (
	"fmt"
	"log"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
)

// The import registers the engine, so that a hand-written test can call
// sqltest.DB(t, sqltest.Config{Engine: "postgres"}).
func Example() {
	e, err := engine.Lookup("postgres")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.Traits().Capabilities)
	// Output: [trigger materialized_views custom_types]
}
