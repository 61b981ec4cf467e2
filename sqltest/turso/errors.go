package turso

import (
	"errors"
	"slices"
	"strings"

	tursogo "turso.tech/database/tursogo"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/tursotext"
)

// rejections are the driver's errors that SQL can cause.
var rejections = []error{
	tursogo.ErrTursoGeneric, tursogo.ErrTursoConstraint, tursogo.ErrTursoReadOnly, tursogo.ErrTursoBusy,
	tursogo.ErrTursoDatabaseFull, tursogo.ErrTursoNotADb, tursogo.ErrTursoCorrupt,
}

func sqlError(err error, preparing bool) error {
	i := slices.IndexFunc(rejections, func(kind error) bool { return errors.Is(err, kind) })
	if i < 0 {
		return err
	}
	message, ok := strings.CutPrefix(err.Error(), rejections[i].Error()+": ")
	if !ok {
		return &engine.Error{Message: strings.TrimPrefix(message, "turso: ")}
	}
	return tursotext.Error(message, preparing)
}
