package clock

import (
	"fmt"
	"strings"
	"time"
)

var postgres = Method{
	Install:        installOnPostgres,
	InDatabase:     setSequence,
	translate:      translatePostgres,
	missedArgument: holdsRelativeTime,
	earliest:       firstYear,
	latest:         lastYear,
}

const (
	// Schema holds what stands in for PostgreSQL's own functions.
	Schema = "sqltest_clock"
	// Sequence holds the time, once that has been moved. Unlike a row or a setting, its value shows at
	// once to every connection, also within a transaction, and no rollback or RESET ALL takes it back.
	Sequence = Schema + ".moved"
)

// The sequence holds epoch plus the microseconds since 1970. Any value below half of epoch stands for the
// start, so that a fixture library which resets every sequence does not set the clock to 1970.
const epoch int64 = 1 << 62

func setSequence(t time.Time) string {
	value := epoch + t.UnixMicro()
	if t.IsZero() {
		value = 1
	}
	return fmt.Sprintf("SELECT pg_catalog.setval('%s', %d)", Sequence, value)
}

// A standIn is a function of ours. It has the name of the original, which is that of a column that shows it.
type standIn struct {
	name, parameter, result string
	// set is its value, where t is the clock's time. real is that while no time is set.
	set, real string
}

var standIns = []standIn{
	{"now", "", "timestamptz", "t", "now()"},
	{"transaction_timestamp", "", "timestamptz", "t", "now()"},
	{"statement_timestamp", "", "timestamptz", "t", "statement_timestamp()"},
	{"clock_timestamp", "", "timestamptz", "t", "clock_timestamp()"},
	{"timeofday", "", "text", "to_char(t, 'Dy Mon DD HH24:MI:SS.US YYYY TZ')", "timeofday()"},
	{"current_date", "", "date", "t::date", "current_date"},
	{"current_timestamp", "", "timestamptz", "t", "current_timestamp"},
	{"current_time", "", "timetz", "t::timetz", "current_time"},
	{"localtimestamp", "", "timestamp", "t::timestamp", "localtimestamp"},
	{"localtime", "", "time", "t::time", "localtime"},
	// As a function, the name of a type rounds to a precision.
	{"current_timestamp", "int", "timestamptz", "timestamptz(t, least($1, 6))", "timestamptz(now(), least($1, 6))"},
	{"current_time", "int", "timetz", "timetz(t::timetz, least($1, 6))", "timetz(current_time, least($1, 6))"},
	{"localtimestamp", "int", "timestamp", `"timestamp"(t::timestamp, least($1, 6))`, `"timestamp"(localtimestamp, least($1, 6))`},
	{"localtime", "int", "time", `"time"(t::time, least($1, 6))`, `"time"(localtime, least($1, 6))`},
	{"age", "timestamptz", "interval", "age(t::date::timestamptz, $1)", "age($1)"},
	{"age", "timestamp", "interval", "age(t::date::timestamp, $1)", "age($1)"},
	{"age", "xid", "int", "age($1)", "age($1)"},
	// This spells out 'now' or 'tomorrow 13:00', for a cast to read.
	{"spelt", "text", "text", `CASE WHEN $1 ~* 'now' THEN t::text ELSE regexp_replace($1, 'today|tomorrow|yesterday',
		(t::date + ($1 ~* 'tomorrow')::int - ($1 ~* 'yesterday')::int)::text, 'i') END`, "$1"},
}

func installOnPostgres(start time.Time) string {
	atStart := "NULL"
	if !start.IsZero() {
		atStart = "timestamptz '" + start.UTC().Format("2006-01-02 15:04:05.999999") + "+00'"
	}
	// Seconds and their fraction are added apart, since a real has too few digits for both.
	readClock := fmt.Sprintf(`DECLARE micros int8 := pg_sequence_last_value('%s') - %d; t timestamptz;
		BEGIN
			IF micros > -%d THEN t := to_timestamp(micros / 1000000) + micros %% 1000000 * interval '1 microsecond';
			ELSE t := %s;
			END IF;`, Sequence, epoch, epoch/2, atStart)

	var script strings.Builder
	fmt.Fprintf(&script, `CREATE SCHEMA %s; GRANT USAGE ON SCHEMA %[1]s TO PUBLIC;
		CREATE SEQUENCE %s; GRANT SELECT, UPDATE ON SEQUENCE %[2]s TO PUBLIC;`, Schema, Sequence)
	for _, f := range standIns {
		// The planner must treat each as it does the original.
		volatility := "STABLE"
		if f.name == "clock_timestamp" || f.name == "timeofday" {
			volatility = "VOLATILE"
		}
		// A function in SQL would be parsed and planned anew for each statement, which takes more than twice as long.
		body := fmt.Sprintf("%s IF t IS NULL THEN RETURN %s; END IF; RETURN %s; END", readClock, f.real, f.set)
		fmt.Fprintf(&script, "\nCREATE FUNCTION %s.%q(%s) RETURNS %s LANGUAGE plpgsql %s PARALLEL SAFE AS $$%s$$;",
			Schema, f.name, f.parameter, f.result, volatility, body)
	}
	return script.String()
}
