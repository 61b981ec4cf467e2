package sqlite

import (
	"context"

	"github.com/ncruces/go-sqlite3"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// CheckDeferred implements [engine.DeferredChecker].
func (d *database) CheckDeferred(context.Context) error {
	broken, _, err := d.raw.Status(sqlite3.DBSTATUS_DEFERRED_FKS, false)
	if err != nil || broken == 0 {
		return err
	}
	return &engine.Error{Message: "FOREIGN KEY constraint failed"}
}
