package turso

import (
	"errors"
	"strings"

	tursogo "turso.tech/database/tursogo"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
)

// rejections are the driver's errors that SQL can cause, with SQLite's codes for them.
var rejections = map[error]string{
	tursogo.ErrTursoGeneric: "SQLITE_ERROR", tursogo.ErrTursoConstraint: "SQLITE_CONSTRAINT",
	tursogo.ErrTursoReadOnly: "SQLITE_READONLY", tursogo.ErrTursoBusy: "SQLITE_BUSY", tursogo.ErrTursoDatabaseFull: "SQLITE_FULL",
	tursogo.ErrTursoNotADb: "SQLITE_NOTADB", tursogo.ErrTursoCorrupt: "SQLITE_CORRUPT",
}

func sqlError(err error, preparing bool) error {
	for kind, code := range rejections {
		if !errors.Is(err, kind) {
			continue
		}
		message, ok := strings.CutPrefix(err.Error(), kind.Error()+": ")
		if !ok {
			return &engine.Error{Message: strings.TrimPrefix(message, "turso: "), Code: code}
		}
		err = sqlitefamily.TursoError(message, preparing)
		if rejection, ok := errors.AsType[*engine.Error](err); ok {
			rejection.Code = code
		}
		break
	}
	return err
}
