package plan_test

import (
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

func ExampleLoad() {
	file, err := plan.Load("../../examples/shop", "load.sqltest", plan.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	for n := range file.Root.Cases() {
		fmt.Println(n.Parent.Name, n.Name, n.Pos)
	}
	// Output:
	// memory read load.sqltest:10
	// memory write-and-read load.sqltest:18
}
