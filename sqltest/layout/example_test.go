package layout_test

import (
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/layout"
)

func ExampleAssign() {
	sources := []string{"testdata/user-roles.sqltest", "books.scaf"}
	names := layout.Assign(sources)
	for _, src := range sources {
		fmt.Println(names[src].File, names[src].Test)
	}
	// Output:
	// testdata_user_roles_sqltest_test.go TestSQL_Testdata_UserRoles
	// books_scaf_test.go TestScaf_Books
}
