package migrations

import "regexp"

const dumpTitle = "-- PostgreSQL database dump"

var (
	// pg_dump writes this for a dump of that one schema, and for a schema that was once made again.
	createsPublic = regexp.MustCompile(`^CREATE SCHEMA ("public"|public);$`)
	// pg_dump 17 writes this default whatever the server, and older ones do not know the setting.
	setsNewDefault = regexp.MustCompile(`^SET transaction_timeout = 0;$`)
)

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
