package mysql

import (
	"regexp"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// oddities find what a copy would get wrong, each with the reason.
var oddities = []string{
	`SELECT CASE WHEN table_type = 'VIEW' THEN 'a view no longer works'
			WHEN table_type NOT IN ('BASE TABLE', 'SEQUENCE') THEN 'a table keeps its history'
			WHEN engine IN ('MyISAM', 'MEMORY') THEN 'new rows would fill the gaps of deleted ones'
			ELSE CONCAT('a table has the engine ', COALESCE(engine, 'NULL')) END
		FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type <> 'TEMPORARY' AND IF(table_type = 'VIEW', table_comment <> 'VIEW',
			table_type NOT IN ('BASE TABLE', 'SEQUENCE') OR COALESCE(engine, '') NOT IN ('InnoDB', 'MyISAM', 'Aria', 'MEMORY')
			OR engine IN ('MyISAM', 'MEMORY') AND data_free > 0)`,
	"SELECT 'there is an event' FROM information_schema.events WHERE event_schema = DATABASE()",
	"SELECT 'the user may not read a routine' FROM information_schema.routines WHERE routine_schema = DATABASE() AND routine_definition IS NULL",
	"SELECT 'there is a package' FROM information_schema.routines WHERE routine_schema = DATABASE() AND routine_type NOT IN ('FUNCTION', 'PROCEDURE')",
}

// histograms has a query for MySQL and one for MariaDB, where the user may lack the right to ask.
var histograms = []string{
	"SELECT 1 FROM information_schema.column_statistics WHERE schema_name = DATABASE() LIMIT 1",
	"SELECT 1 FROM mysql.table_stats WHERE db_name = DATABASE() LIMIT 1",
}

func (c *conn) Uncopyable() (string, error) {
	found, err := queryAll(c, oddities...)
	if err != nil {
		return "", err
	}
	if len(found) > 0 {
		return found[0][0], nil
	}
	for _, query := range histograms {
		if rows, _ := server.Query(c, query); len(rows) > 0 {
			return "a table has a histogram", nil
		}
	}
	sequences, err := server.Query(c, "SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'SEQUENCE'")
	if len(sequences) == 0 {
		return "", err
	}
	s, err := readSchema(c)
	if err != nil {
		return "", err
	}
	return s.findOddSequence(c)
}

var sequenceCall = regexp.MustCompile(`\b(nextval|lastval|setval)\(`)

func (s *schema) findOddSequence(c server.Conn) (string, error) {
	var queries []string
	for _, t := range s.tables {
		if t.isSequence {
			// The server does not tell how many of the cached values are left.
			queries = append(queries, "SELECT 1 FROM "+quote(t.name)+" WHERE cache_size > 1 AND (next_not_cached_value <> start_value OR cycle_count > 0)")
		}
	}
	// A table that is copied with LIKE would go on drawing from the template's sequence.
	if slices.ContainsFunc(s.tables, func(t *table) bool { return t.isGarbled() && sequenceCall.MatchString(t.create) }) {
		return "a table with a sequence has a definition that the server cannot print", nil
	}
	cached, err := queryAll(c, queries...)
	if len(cached) > 0 {
		return "a sequence has cached values", nil
	}
	return "", err
}
