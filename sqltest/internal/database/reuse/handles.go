package reuse

import (
	"context"
	"database/sql"
)

// A Lender is a database whose first connection can join a pool, which saves a
// hand-written test the cost of connecting. Only Close may be called afterwards.
type Lender interface {
	// Lend is [engine.Pooler.Pool], with every connection in the role, if that is not "".
	Lend(ctx context.Context, role string) (*sql.DB, error)
}

// An Addressable is a database that an application can open with its own driver.
type Addressable interface {
	// Address returns a URL, a DSN or a path. After Close it leads to no database.
	Address(ctx context.Context, role string) (string, error)
}
