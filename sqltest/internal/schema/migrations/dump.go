package migrations

import "regexp"

const dumpTitle = "-- PostgreSQL database dump"

var (
	// pg_dump writes this for a dump of that one schema, and for a schema that was once made again.
	createsPublic = regexp.MustCompile(`^CREATE SCHEMA ("public"|public);$`)
	// pg_dump 17 writes this default whatever the server, and older ones do not know the setting.
	setsNewDefault = regexp.MustCompile(`^SET transaction_timeout = 0;$`)
	// A function's own SET search_path = '' stands later in its statement, and leaves the session alone.
	setsNoPath = regexp.MustCompile(`(?i)^(SELECT\s+(pg_catalog\.)?set_config\('search_path', '', false\)|SET\s+search_path\s*(=|TO)\s*'')`)
)

// emptiesSearchPath finds what pg_dump writes, which is meant for the dump alone.
func emptiesSearchPath(s Statement) bool { return setsNoPath.MatchString(s.SQL) }

// forNewDatabase mends the statements of a dump at which psql would complain, and go on with no harm done.
func forNewDatabase(statements []Statement) []Statement {
	var mended []Statement
	for _, s := range statements {
		if createsPublic.MatchString(s.SQL) {
			s.SQL = "CREATE SCHEMA IF NOT EXISTS public;"
		}
		if !setsNewDefault.MatchString(s.SQL) {
			mended = append(mended, s)
		}
	}
	return mended
}
