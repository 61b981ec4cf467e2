package verify

import (
	"context"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// Rows judges whether m can be applied to db once its tables hold rows.
func Rows(ctx context.Context, db Database, m migrations.Step, _ *Schema) (Verdict, error) {
	unfilled, err := fill(ctx, db)
	if err != nil {
		return Verdict{}, err
	}
	verdict := Verdict{Notes: unfilled}
	failed := db.Run(ctx, m.Up...)
	if failed == nil {
		return verdict, nil
	}
	finding, err := failure("the migration fails once the tables hold rows", failed)
	if err != nil {
		return Verdict{}, err
	}
	rows, err := culprit(ctx, db, m.Up, failed)
	finding.Details = append(finding.Details, rows...)
	verdict.Findings = []Finding{finding}
	return verdict, err
}
