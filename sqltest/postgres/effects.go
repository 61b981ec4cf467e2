package postgres

import (
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// effects are what SQL may do that the server will not tell us afterwards.
type effects struct {
	hints server.Hints
	acts  acts
}

type acts uint8

const (
	// hidesState is to leave something in the session under a name that we do not know.
	hidesState acts = 1 << iota
	// seeds is to fix the sequence of random numbers.
	seeds
	// setsSequence is setval, which defines currval and not lastval.
	setsSequence
	// readsAnySetting is to compute the name of a setting.
	readsAnySetting
	// stopsCounters is to turn off the counters which show writes.
	stopsCounters
	// setsAnySetting is to compute the name of a setting that it changes, which may be that of the counters.
	setsAnySetting
	// isUnknown is to be of a kind whose effects the server may not report.
	isUnknown
)

func (e effects) with(other effects) effects {
	return effects{e.hints | other.hints, e.acts | other.acts}
}

// may reports whether it may do any of a.
func (e effects) may(a acts) bool { return e.acts&a != 0 }

// whyDiscard returns why a copy in which the SQL has run cannot be restored, or "".
func (e effects) whyDiscard() string {
	switch {
	case e.may(stopsCounters):
		return "it may have turned off track_counts"
	case e.may(isUnknown):
		return "it ran a kind of statement that a restore may not undo"
	}
	return ""
}

// allHints adds the hint that follows from the acts.
func (e effects) allHints() server.Hints {
	if e.whyDiscard() != "" {
		return e.hints | server.NeedsDiscard
	}
	return e.hints
}

// A reading is what the text of some SQL shows.
type reading struct {
	effects
	// settings are the custom settings that it names. The server cannot list those, but it can be asked for each.
	settings []string
	// words are all its names, in lower case. Some may be routines or views.
	words []string
}

// read takes one statement, or an expression.
func read(sql string) reading {
	var r reading
	r.scan(sqltext.Read(engine.PostgreSQL, sql), false)
	return r
}

// readStatements takes what a case or a Go test sends, which may be several statements.
func readStatements(sql string) reading {
	var r reading
	for s := range sqltext.Statements(engine.PostgreSQL, sql) {
		ts := s.Tokens()
		r.scan(ts, false)
		if !isKnownKind(ts) {
			r.acts |= isUnknown
		}
	}
	// PL/pgSQL's settings exist once any routine has run in it, so only an unused connection lacks them.
	if strings.Contains(sql, "plpgsql.") || strings.Contains(sql, "plpgsql%") {
		r.hints |= server.ReadsStatistics
	}
	return r
}

func (d *driver) Hints(sql string) server.Hints { return readingOf(sql).allHints() }

func (r *reading) scan(ts sqltext.Cursor, inBody bool) {
	holdsCode := inBody || ts.At(0).Is("do") || ts.At(0).Is("create")
	for i, t := range ts.Tokens {
		switch t.Kind {
		case sqltext.Word, sqltext.Name:
			word := unquoted(t)
			r.words = append(r.words, word)
			r.hints |= wordHints(word, ts)
			act := r.actOf(word, ts, i, inBody)
			r.acts |= act
		case sqltext.String:
			if text := unquoted(t); holdsCode || strings.Contains(text, "set_config") || text == "track_counts" {
				r.scan(sqltext.Read(engine.PostgreSQL, text), true)
			}
		case sqltext.Symbol:
		}
	}
}

// actOf returns what the word at i does, and notes the setting that it names.
func (r *reading) actOf(word string, ts sqltext.Cursor, i int, inBody bool) acts {
	next := ts.At(i + 1)
	switch {
	case word == "set", word == "reset":
		r.addAssigned(ts, i+1)
		// Here a string that starts with SET goes on elsewhere, for EXECUTE.
		if name := ts.Skip(1, "local", "session"); inBody && i == 0 && !ts.Is(name+1, "=", "to", ".") {
			return setsAnySetting
		}
	case word == "set_config" && !r.addArgument(ts, i):
		return hidesState | setsAnySetting
	case word == "current_setting" && !r.addArgument(ts, i):
		return readsAnySetting
	case word == "load" && next.Kind == sqltext.String:
		return hidesState
	case word == "execute" && inBody && !next.Is("function") && !next.Is("procedure") && !next.Is("on"):
		return hidesState
	case word == "pg_create_physical_replication_slot", word == "pg_backup_start", strings.HasPrefix(word, "pg_replication_origin_"):
		// DISCARD ALL ends neither a temporary slot, nor a backup, nor the use of an origin.
		return hidesState
	case word == "language" && ts.At(0).Is("do") && unquoted(next) != "plpgsql":
		// Other languages have global variables.
		return hidesState
	case word == "setseed":
		return seeds
	case word == "setval":
		return setsSequence
	case word == "track_counts":
		return stopsCounters
	}
	return 0
}

// addArgument notes the setting that the call at i names. It reports false if the name is computed.
func (r *reading) addArgument(ts sqltext.Cursor, i int) bool {
	name, after := ts.At(i+2), i+3
	// The server prints a literal with its type.
	if ts.At(after).Is(":") && ts.At(after+1).Is(":") {
		after += 3
	}
	whole := ts.At(after).Is(",") || ts.At(after).Is(")")
	if name.Kind != sqltext.String || !whole || strings.Contains(name.Text, `\`) {
		return false
	}
	r.addSetting(unquoted(name))
	return true
}

// addAssigned notes the setting of a SET whose next token is at i.
func (r *reading) addAssigned(ts sqltext.Cursor, i int) {
	if (ts.At(i).Is("session") || ts.At(i).Is("local")) && !ts.At(i+1).Is(".") {
		i++
	}
	name := unquoted(ts.At(i))
	for ; ts.At(i + 1).Is("."); i += 2 {
		name += "." + unquoted(ts.At(i+2))
	}
	r.addSetting(name)
}

func (r *reading) addSetting(name string) {
	switch {
	case name == "seed":
		r.acts |= seeds
	case strings.Contains(name, "."):
		r.settings = append(r.settings, name)
	}
}

// unquoted returns the text of a token in lower case, without its quotes.
func unquoted(t sqltext.Token) string { return strings.ToLower(sqltext.Unquote(engine.PostgreSQL, t)) }

var historyWords = strings.Fields(`explain relpages reltuples relallvisible relallfrozen relfilenode relfrozenxid
	pg_relation_size pg_total_relation_size pg_table_size pg_indexes_size pg_database_size pg_relation_filenode
	pg_relation_filepath pg_freespace pg_visibility pg_visibility_map pgstattuple pgstatindex get_raw_page xmin cmin cmax`)

func wordHints(word string, ts sqltext.Cursor) server.Hints {
	switch {
	case word == "currval", word == "lastval":
		return server.ReadsSequence
	case word == "current_setting", word == "show" && ts.At(0).Is("show"):
		return server.ReadsSettings
	case word == "pg_stat_activity":
		return 0
	case strings.HasPrefix(word, "pg_stat_"), strings.HasPrefix(word, "pg_statio_"):
		return server.ReadsStatistics
	case slices.Contains(historyWords, word):
		return server.ReadsHistory
	case word == "xmax":
		// An upsert's RETURNING xmax = 0 is about its own row. Elsewhere it shows the locks of earlier cases.
		if !ts.Has("returning") {
			return server.ReadsHistory
		}
	}
	return 0
}
