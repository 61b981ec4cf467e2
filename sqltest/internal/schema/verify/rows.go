package verify

import (
	"context"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// Rows judges whether m can be applied to db once its tables hold rows.
func Rows(ctx context.Context, db Database, m migrations.Step, before *Schema) (Verdict, error) {
	f := &filling{db: db, up: m.Up, done: map[catalog.Object]bool{}}
	if err := fillFor(ctx, f, before); err != nil {
		return Verdict{}, err
	}
	unfilled, err := f.notes(ctx)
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

// A rehearser is the rules of a dialect whose server can run a migration, say which tables it has used, and take it back.
type rehearser interface {
	// rehearse returns the tables that up has read, written or changed, by the names from [nameOf].
	// ok is false if up has failed, or cannot be taken back.
	rehearse(ctx context.Context, db Database, up []migrations.Statement, before *Schema) (used map[string]bool, ok bool, err error)
}

// fewTables are filled in less time than it takes to find out which of them matter.
const fewTables = 10

// fillFor fills every table whose rows could matter to the migration. Rows may lead it to further tables, through a trigger or a cascade,
// so it is rehearsed until it uses none that is still to fill. If a rehearsal fails, an empty table may be why, and all are filled.
func fillFor(ctx context.Context, f *filling, before *Schema) error {
	tables := slices.DeleteFunc(slices.Clone(before.catalog.Tables), func(t *catalog.Table) bool {
		return t.Kind != catalog.Ordinary || t.PartitionOf != nil
	})
	server, canRehearse := before.rules.(rehearser)
	for canRehearse && !f.db.Fresh && len(tables) > fewTables {
		used, ok, err := server.rehearse(ctx, f.db, f.up, before)
		if err != nil {
			return err
		}
		if !ok {
			break
		}
		next := slices.DeleteFunc(slices.Clone(tables), func(t *catalog.Table) bool { return f.done[t.Object] || !isUsed(t, used) })
		if len(next) == 0 {
			return nil
		}
		if err := f.fill(ctx, next); err != nil {
			return err
		}
	}
	return f.fill(ctx, tables)
}

func isUsed(t *catalog.Table, used map[string]bool) bool {
	if t.Partitioning != nil {
		for _, p := range t.Partitioning.Partitions {
			if isUsed(p.Table, used) {
				return true
			}
		}
	}
	return used[nameOf(t.Object)]
}
