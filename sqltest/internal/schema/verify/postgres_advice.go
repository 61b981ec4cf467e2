package verify

import (
	"regexp"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// postgresRemedies are tried in order. The words of a statement choose the advice, and never the verdict.
var postgresRemedies = []struct {
	words  *regexp.Regexp
	advice string
}{
	{pattern(`\bVALIDATE CONSTRAINT\b`), "validate the constraint in a later migration, where it takes no lock that stops writes"},
	{pattern(`\bCREATE (UNIQUE )?INDEX\b`), "use CREATE INDEX CONCURRENTLY, in a migration that runs outside a transaction"},
	{pattern(`^REINDEX\b`), "use REINDEX CONCURRENTLY, in a migration that runs outside a transaction"},
	{pattern(`^(VACUUM|CLUSTER)\b|\bSET (TABLESPACE|LOGGED|UNLOGGED)\b`), "do this apart from the migrations at a quiet time, or copy the rows to a new table in batches"},
	{pattern(`\bALTER (COLUMN )?\S+ (SET DATA )?TYPE\b`), "add a column of the new type, fill it in batches, and move the code over to it"},
	{pattern(`\bATTACH PARTITION\b`), "first give the table a CHECK that matches the partition's bounds: add it NOT VALID, and validate it in a later migration"},
	{pattern(`\bEXCLUDE\b`), "an exclusion constraint cannot be built concurrently: add it while the table is small, or at a quiet time"},
	{pattern(`\bSET NOT NULL\b|\bPRIMARY KEY USING INDEX\b`),
		"add CHECK (column IS NOT NULL) NOT VALID, and validate it in a later migration; SET NOT NULL then needs no scan"},
	{pattern(`\bADD\b.*\b((SMALL|BIG)?SERIAL|GENERATED|DEFAULT [\w.]+\()`),
		"add the column with no default or a constant one, then set the default, and fill the old rows in batches"},
	{pattern(`\b(UNIQUE|PRIMARY KEY)\b`), "build the index with CREATE UNIQUE INDEX CONCURRENTLY, and then add the constraint with USING INDEX"},
	{pattern(`\b(CHECK|REFERENCES)\b`), "add the constraint with NOT VALID, and run VALIDATE CONSTRAINT in a later migration"},
	{pattern(`\bADD\b.*\bNOT NULL\b`), "give the new column a constant default, which needs no scan"},
}

func postgresAdvice(sql string, lockedEarlier bool) string {
	if !sqltext.VerbOf(engine.PostgreSQL, sql).Is(sqltext.Reads | sqltext.Writes) {
		for _, remedy := range postgresRemedies {
			if remedy.words.MatchString(sql) {
				return remedy.advice
			}
		}
	}
	if lockedEarlier {
		return "move this to a later migration, so that the lock is given back first"
	}
	return "change the table in one migration, and work on its rows in a later one"
}
