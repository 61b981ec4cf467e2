package hazard

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

var (
	queries         = strings.Fields("select insert update delete merge replace with values table (")
	plainObjects    = strings.Fields("table view index unique type domain schema sequence")
	routines        = strings.Fields("function procedure trigger event")
	beforeStatement = strings.Fields("; begin atomic then else loop do repeat row")
	byPosition      = strings.Fields(`limit fetch offset over array array_agg string_agg xmlagg
		json_agg jsonb_agg json_object_agg jsonb_object_agg json_arrayagg json_objectagg any_value`)
)

const session = LeavesSession | Autocommit

// heads are the further hazards of statements, by their first word.
var heads = map[engine.Dialect]map[string]Set{
	engine.PostgreSQL: table(map[Set]string{
		session: "set reset prepare declare listen load",
	}),
	engine.MySQL: table(map[Set]string{
		session:      "set use prepare execute lock handler xa flush backup",
		ReadsSession: "show get explain describe desc analyze",
	}),
}

// words are the hazards of words, wherever they stand.
var words = map[engine.Dialect]map[string]Set{
	engine.PostgreSQL: table(map[Set]string{
		Writes:                    "insert update delete merge nextval",
		Clock | Random:            "current_timestamp current_time localtimestamp localtime transaction_timestamp",
		Random:                    "random random_normal gen_random_uuid gen_random_bytes gen_salt uuidv4 uuidv7 uuid_generate_v1 uuid_generate_v1mc uuid_generate_v4",
		session:                   "set_config setseed",
		ReadsSession | Autocommit: "currval lastval",
		Autocommit: `clock_timestamp statement_timestamp timeofday setval deferrable deferred concurrently
			ctid xmin xmax cmin cmax tablesample information_schema current_database current_catalog
			query_to_xml table_to_xml ts_stat ts_rewrite`,
	}),
	engine.MySQL: table(map[Set]string{
		Writes:                    "insert update delete replace",
		session:                   "temporary",
		ReadsSession | Autocommit: "row_count found_rows warning_count error_count information_schema performance_schema",
		NamedLock | session:       "get_lock release_lock release_all_locks is_free_lock is_used_lock",
		Autocommit:                "connection_id outfile dumpfile match",
	}),
}

func table(lists map[Set]string) map[string]Set {
	byWord := map[string]Set{}
	for found, list := range lists {
		for _, w := range strings.Fields(list) {
			byWord[w] |= found
		}
	}
	return byWord
}

var harmlessCatalog = strings.Fields("pg_catalog pg_typeof pg_sleep pg_get_serial_sequence")

func word(dialect engine.Dialect, ts tokens, i int) Set {
	w := ts[i].text
	found := words[dialect][w]
	if dialect != engine.PostgreSQL {
		return found
	}
	switch {
	case w == "now" && ts.at(i+1) == "(":
		return Clock | Random
	case w == "distinct" && ts.at(i+1) == "on" && !ts.has("order"):
		return Order
	case (w == "temp" || w == "temporary") && slices.Contains([]string{"create", "into", "global", "local", "replace"}, ts.at(i-1)):
		return session
	case strings.HasPrefix(w, "pg_stat"):
		return ReadsSession | Autocommit
	case strings.HasPrefix(w, "pg_") && !slices.Contains(harmlessCatalog, w),
		strings.HasPrefix(w, "txid_"), strings.HasPrefix(w, "lo_") && ts.at(i+1) == "(":
		return Autocommit
	}
	return found
}

func symbol(dialect engine.Dialect, ts tokens, i int) Set {
	switch {
	case dialect != engine.MySQL:
	case ts.at(i) == "@" && (ts.at(i+1) == "@" || ts.at(i-1) == "@"):
		return Autocommit
	case ts.at(i) == "@":
		return session
	case ts.at(i) == "/" && ts.at(i+1) == "*": // a comment that the server runs
		return Writes | session
	}
	return 0
}

// inRoutine returns the hazards of the word at i as the start of a statement in a routine.
func inRoutine(ts tokens, i int) Set {
	switch ts.at(i) {
	case "set":
		if !isLocal(ts, ts.at(i+1)) {
			return session
		}
	case "reset", "listen", "prepare", "load":
		return session
	case "create", "alter", "drop", "truncate", "commit", "rollback", "start", "lock", "notify",
		"analyze", "copy", "refresh", "reindex", "cluster", "open", "explain":
		return Writes | Autocommit
	}
	return 0
}

// isLocal reports whether name is a trigger's row, or a variable that the routine declares.
func isLocal(ts tokens, name string) bool {
	for i := range ts {
		if ts.at(i) == "declare" && ts.at(i+1) == name {
			return true
		}
	}
	return name == "new"
}

var nowLiteral = regexp.MustCompile(`(?i)^\W*now\W*$|[\[({,]\s*now\s*[\])},]`)

// literal returns the hazards of a value: PostgreSQL reads 'now' as a time, also in a range or an array.
func literal(dialect engine.Dialect, value string) Set {
	if dialect == engine.PostgreSQL && strings.ContainsAny(value, "wW") && nowLiteral.MatchString(value) {
		return Clock | Random
	}
	return 0
}
