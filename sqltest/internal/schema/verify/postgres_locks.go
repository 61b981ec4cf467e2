package verify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A lockMode is one that stops writes, or none. A greater one is stronger.
type lockMode int

const (
	noLock lockMode = iota
	share
	shareRowExclusive
	exclusive
	accessExclusive
)

var (
	lockModes = map[string]lockMode{
		"ShareLock": share, "ShareRowExclusiveLock": shareRowExclusive, "ExclusiveLock": exclusive, "AccessExclusiveLock": accessExclusive,
	}
	lockDescriptions = map[lockMode]string{
		share:             "a SHARE lock, which stops writes",
		shareRowExclusive: "a SHARE ROW EXCLUSIVE lock, which stops writes",
		exclusive:         "an EXCLUSIVE lock, which stops writes",
		accessExclusive:   "an ACCESS EXCLUSIVE lock, which stops reads and writes",
	}
)

// A tableState is what the server says of a table at one moment.
type tableState struct {
	oid  string
	name catalog.Object
	// file changes with a rewrite.
	file string
	// scans counts this session's sequential scans. An empty table is scanned like any other.
	scans int
	lock  lockMode
}

// A postgresWatch is one migration under observation.
type postgresWatch struct {
	db      Database
	verdict Verdict
	// old has the OIDs of the tables that may hold rows: they were there before, and have not been emptied.
	old map[string]bool
	// tables is the latest state in the open transaction. It is nil until there has been a reason to ask.
	tables        map[string]tableState
	inTransaction bool
	// lockedBy has, by OID, the statement that took the first lock of the open transaction.
	lockedBy map[string]migrations.Statement
}

func (postgres) watchLocks(ctx context.Context, db Database, up []migrations.Statement, _ *Schema) (Verdict, error) {
	counting, err := db.query(ctx, "SHOW track_counts")
	if err != nil {
		return Verdict{}, err
	}
	if counting[0][0] != "on" {
		return Verdict{}, errors.New("the server counts no scans, so locks cannot be checked: set track_counts = on")
	}
	w := &postgresWatch{db: db, old: map[string]bool{}, lockedBy: map[string]migrations.Statement{}}
	tables, err := w.observe(ctx)
	if err != nil {
		return Verdict{}, err
	}
	for oid := range tables {
		w.old[oid] = true
	}
	for _, s := range up {
		if err := w.run(ctx, s); err != nil {
			return Verdict{}, err
		}
	}
	return w.verdict, nil
}

func (w *postgresWatch) observe(ctx context.Context) (map[string]tableState, error) {
	rows, err := w.db.query(ctx, `SELECT c.oid, (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = c.relnamespace), c.relname, c.relfilenode,
			pg_catalog.pg_stat_get_xact_numscans(c.oid), l.mode
		FROM pg_catalog.pg_class c LEFT JOIN pg_catalog.pg_locks l ON l.relation = c.oid AND l.locktype = 'relation' AND l.pid = pg_catalog.pg_backend_pid()
		WHERE c.oid >= 16384 AND c.relkind = 'r' AND c.relpersistence <> 't'`)
	tables := make(map[string]tableState, len(rows))
	for _, row := range rows {
		scans, _ := strconv.Atoi(row[4]) // The function gives a number for any OID.
		tables[row[0]] = tableState{
			oid: row[0], name: catalog.Object{Schema: row[1], Name: row[2]}, file: row[3], scans: scans,
			lock: max(tables[row[0]].lock, lockModes[row[5]]),
		}
	}
	return tables, err
}

func (w *postgresWatch) run(ctx context.Context, s migrations.Statement) error {
	verb := sqltext.VerbOf(engine.PostgreSQL, s.SQL)
	switch {
	case verb.Is(sqltext.Begins | sqltext.Ends):
		w.leaveTransaction()
		c := sqltext.Read(engine.PostgreSQL, s.SQL)
		w.inTransaction = verb.Is(sqltext.Begins) || c.Has("chain") && !c.Has("no")
		return w.db.Run(ctx, s)
	case s.Own, verb.Word == "set", verb.Word == "reset": // A query of ours must not come before SET TRANSACTION.
		return w.db.Run(ctx, s)
	case verb.Is(sqltext.Savepoint):
		w.tables = nil
		return w.db.Run(ctx, s)
	case w.inTransaction:
		return w.watch(ctx, s, verb)
	case verb.Is(sqltext.Session):
		return w.db.Run(ctx, s)
	}
	return w.watchAlone(ctx, s, verb)
}

func (w *postgresWatch) leaveTransaction() {
	w.tables = nil
	clear(w.lockedBy)
}

// The codes of a statement that cannot run in a transaction, and of a routine that commits in one.
const (
	activeTransaction  = "25001"
	invalidTermination = "2D000"
)

// watchAlone gives a statement a transaction of its own, as the server would, so that its locks are still there to see.
func (w *postgresWatch) watchAlone(ctx context.Context, s migrations.Statement, verb sqltext.Verb) error {
	defer w.leaveTransaction()
	if err := w.db.exec(ctx, "BEGIN"); err != nil {
		return err
	}
	err := w.watch(ctx, s, verb)
	if err == nil {
		return w.db.exec(ctx, "COMMIT")
	}
	if code := codeOf(err); code != activeTransaction && code != invalidTermination {
		return err
	}
	if err := w.db.exec(ctx, "ROLLBACK"); err != nil {
		return err
	}
	return w.watchFiles(ctx, s, verb)
}

// watch runs a statement in the open transaction.
func (w *postgresWatch) watch(ctx context.Context, s migrations.Statement, verb sqltext.Verb) (err error) {
	if w.tables == nil {
		if w.tables, err = w.observe(ctx); err != nil {
			return err
		}
	}
	before := w.tables
	var plan accessPlan
	isQuery := verb.Is(sqltext.Reads|sqltext.Writes) || fillsFromQuery(s.SQL)
	if isQuery && len(w.lockedBy) > 0 {
		if plan, err = planOf(ctx, w.db, s.SQL); err != nil {
			return err
		}
	}
	run := w.db.Run
	if verb.Is(sqltext.Writes) && len(w.lockedBy) > 0 {
		run = w.runAsIfLarge
	}
	if err := run(ctx, s); err != nil {
		return err
	}
	if w.tables, err = w.observe(ctx); err != nil {
		return err
	}

	for _, t := range w.oldTables(w.tables) {
		if t.lock == noLock {
			continue
		}
		if _, ok := w.lockedBy[t.oid]; !ok {
			w.lockedBy[t.oid] = s
		}
		switch was := before[t.oid]; {
		case t.file != was.file && verb.Word == "truncate":
			delete(w.old, t.oid)
		case t.file != was.file:
			w.report(s, "rewrites", t)
		case plan.whole[t.name] || t.scans-was.scans > plan.narrow[t.name]:
			w.report(s, "scans", t)
		}
	}
	return nil
}

// fillsFromQuery reports whether a statement may be CREATE TABLE AS, or its like.
func fillsFromQuery(sql string) bool {
	c := sqltext.Read(engine.PostgreSQL, sql)
	return c.Is(0, "create") && c.Has("select") && c.Phrase(c.Trimmed().Len()-2, "no data") == ""
}

// runAsIfLarge runs a write whose foreign keys would otherwise scan a small table to find one parent. It leaves
// the planner bitmap scans, which need a condition. So what reads all of a table is still counted as a scan.
func (w *postgresWatch) runAsIfLarge(ctx context.Context, statements ...migrations.Statement) error {
	const scans = "SET LOCAL enable_seqscan TO %s; SET LOCAL enable_indexscan TO %[1]s; SET LOCAL enable_indexonlyscan TO %[1]s; SET LOCAL jit TO off"
	if err := w.db.exec(ctx, fmt.Sprintf(scans, "off")); err != nil {
		return err
	}
	if err := w.db.Run(ctx, statements...); err != nil {
		return err
	}
	return w.db.exec(ctx, fmt.Sprintf(scans, "DEFAULT"))
}

// watchFiles runs a statement that ends transactions by itself. Its locks are gone
// before we can look, but the files that it has made tell which it must have held.
func (w *postgresWatch) watchFiles(ctx context.Context, s migrations.Statement, verb sqltext.Verb) error {
	const indexFiles = `SELECT indexrelid, indrelid, pg_catalog.pg_relation_filenode(indexrelid) FROM pg_catalog.pg_index WHERE indrelid >= 16384`
	oldIndexes, err := w.db.query(ctx, indexFiles)
	if err != nil {
		return err
	}
	if err := w.db.Run(ctx, s); err != nil {
		return err
	}
	indexes, err := w.db.query(ctx, indexFiles)
	if err != nil {
		return err
	}
	tables, err := w.observe(ctx)
	if err != nil {
		return err
	}

	oldFiles, indexed := map[string]string{}, map[string]bool{}
	for _, row := range oldIndexes {
		oldFiles[row[0]] = row[2]
	}
	for _, row := range indexes {
		// A concurrent build makes a new index and not only a new file, and no routine can ask for one.
		if file, existed := oldFiles[row[0]]; file != row[2] && (existed || verb.Is(sqltext.Runs)) {
			indexed[row[1]] = true
		}
	}
	for _, t := range w.oldTables(tables) {
		switch {
		case t.file != w.tables[t.oid].file:
			t.lock = accessExclusive
			w.report(s, "rewrites", t)
		case indexed[t.oid]:
			t.lock = share
			w.report(s, "scans", t)
		}
	}
	if verb.Is(sqltext.Runs) {
		w.verdict.Notes = append(w.verdict.Notes, noteOn(s, "commits by itself, so only its rewrites and new indexes could be seen, and no other scan"))
	}
	return nil
}

// oldTables returns those that may hold rows, in the order of their names.
func (w *postgresWatch) oldTables(tables map[string]tableState) []tableState {
	var old []tableState
	for oid, t := range tables {
		if w.old[oid] {
			old = append(old, t)
		}
	}
	slices.SortFunc(old, func(a, b tableState) int { return cmp.Compare(nameOf(a.name), nameOf(b.name)) })
	return old
}

func (w *postgresWatch) report(s migrations.Statement, does string, t tableState) {
	details := []compare.Section{sqlSection(s.Shown)}
	locker, ok := w.lockedBy[t.oid]
	lockedEarlier := ok && locker.Pos != s.Pos
	if lockedEarlier {
		details = append(details, compare.Section{Title: "locked since " + locker.Pos.String(), Lines: compare.Excerpt(locker.Shown)})
	}
	w.verdict.Findings = append(w.verdict.Findings, Finding{
		Pos:     s.Pos,
		Summary: fmt.Sprintf("this %s the table %s while it holds %s", does, nameOf(t.name), lockDescriptions[t.lock]),
		Details: append(details, safeWay(postgresAdvice(s.SQL, lockedEarlier))),
	})
}
