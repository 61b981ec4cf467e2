package mysql_test

import (
	"fmt"
	"log"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
)

// The import registers the engine, so that a hand-written test can call
// sqltest.DB(t, sqltest.Config{Engine: "mysql"}).
func Example() {
	e, err := engine.Lookup("mysql")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.Traits().Capabilities)
	// Output: [trigger]
}
