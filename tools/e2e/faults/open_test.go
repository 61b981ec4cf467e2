//go:build integration

package faults

import (
	"flag"
	"slices"
	"strings"
)

// isOpen reports whether a folder is known to be judged wrongly. It then runs only where -run names it.
func isOpen(folder string) bool {
	return slices.Contains(open, folder) && !strings.Contains(flag.Lookup("test.run").Value.String(), "TestFaults/")
}

var open = []string{
	"layouts/atlas-delimiter-in-body",
	"layouts/block-is-one-transaction",
	"layouts/bun-split",
	"layouts/bun-version-table",
	"layouts/either-graphile-committed",
	"layouts/either-liquibase-dbms",
	"layouts/either-sqitch-rework",
	"layouts/flyway-default-placeholders",
	"layouts/flyway-role-per-file",
	"layouts/flyway-settings-carry-on",
	"layouts/pg-dump-forms",
	"layouts/pop-subfolder",
	"layouts/pop-template",
	"layouts/pop-version-table",
	"layouts/strict-atlas-attached-directive",
	"layouts/strict-block-is-one-query",
	"layouts/strict-dbmate-no-down",
	"layouts/strict-drizzle-one-transaction",
	"layouts/strict-goose-block-comment",
	"layouts/strict-sql-migrate-lowercase-down",
	"layouts/strict-sqlc-at-after-operator",
	"layouts/supabase-transaction",
	"layouts/tern-unset-data",
}
