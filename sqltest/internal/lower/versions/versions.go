// Package versions finds the migrations that @verify, @accept and @across name, and adds the cases of @verify to a plan.
package versions

import (
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Resolve completes a plan whose migrations have been read.
func Resolve(file *model.File, faults *source.Diagnostics) {
	uses := file.Verification != nil
	for n := range file.Root.Cases() {
		uses = uses || n.Case.Across != nil
	}
	if uses {
		faults.Add(file.Root.Pos, "@verify, @accept and @across cannot run yet")
	}
}
