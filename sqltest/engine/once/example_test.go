package once_test

import (
	"context"
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/engine/once"
)

func ExampleMap() {
	var templates once.Map[string, string]
	for range 2 {
		name, err := templates.Get(context.Background(), "3fa9", func() (string, error) {
			fmt.Println("running the migrations")
			return "template_3fa9", nil
		})
		fmt.Println(name, err)
	}
	// Output:
	// running the migrations
	// template_3fa9 <nil>
	// template_3fa9 <nil>
}
