package verify

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// The codes of a change that cannot be made in the way that was asked for, without and with a reason.
const (
	unsupportedAlter       = "1845"
	unsupportedAlterReason = "1846"
)

// A mysqlWatch is one migration under observation.
type mysqlWatch struct {
	db      Database
	verdict Verdict
	// old has the present names, in lower case, of the tables that were there before.
	old map[string]bool
	// prepared has the SQL of each PREPARE, by its name in lower case.
	prepared map[string]string
	// locked are the tables that LOCK TABLES holds.
	locked []string
}

func (mysql) watchLocks(ctx context.Context, db Database, up []migrations.Statement, before *Schema) (Verdict, error) {
	w := &mysqlWatch{db: db, old: map[string]bool{}, prepared: map[string]string{}}
	for _, t := range before.catalog.Tables {
		w.old[strings.ToLower(t.Name)] = t.Kind == catalog.Ordinary
	}
	for _, s := range up {
		if err := w.run(ctx, s); err != nil {
			return Verdict{}, err
		}
	}
	return w.verdict, nil
}

func (w *mysqlWatch) isOld(table string) bool { return w.old[strings.ToLower(table)] }

func (w *mysqlWatch) run(ctx context.Context, s migrations.Statement) error {
	c, err := w.resolve(ctx, sqltext.Read(engine.MySQL, s.SQL).Trimmed())
	if err != nil {
		return err
	}
	defer w.follow(c)
	change, isChange := readAlteration(c)
	switch verb := c.Verb(); {
	case isChange && w.isOld(change.table):
		return w.alter(ctx, s, change)
	case verb.Is(sqltext.Runs):
		return w.call(ctx, s)
	case verb.Is(sqltext.Reads|sqltext.Writes) && len(w.locked) > 0:
		w.explain(ctx, s, c)
	}
	return w.db.Run(ctx, s)
}

// resolve returns the statement that an EXECUTE stands for, and any other as it is.
// That is how a migration for MySQL makes a change only if it is needed.
func (w *mysqlWatch) resolve(ctx context.Context, c sqltext.Cursor) (sqltext.Cursor, error) {
	valueFrom := func(i int) (string, error) {
		rows, err := catalog.On(ctx, w.db.Conn)("SELECT " + c.Text(i, c.Len()-1))
		if len(rows) == 0 {
			if rejectionOf(err) != nil {
				return "", nil // The statement will fail too, at its own line.
			}
			return "", err
		}
		return rows[0][0], nil
	}
	var sql string
	var err error
	switch {
	case c.Is(0, "prepare") && c.Is(2, "from"):
		w.prepared[strings.ToLower(c.Name(1))], err = valueFrom(3)
	case c.Is(0, "execute") && c.Len() == 2:
		sql = w.prepared[strings.ToLower(c.Name(1))]
	case c.Phrase(0, "execute immediate") != "" && !c.Has("using"):
		sql, err = valueFrom(2)
	}
	if sql == "" {
		return c, err
	}
	return sqltext.Read(engine.MySQL, sql).Trimmed(), nil
}

// alter makes a change in the first way that the server accepts: at once, online, or as it is written.
func (w *mysqlWatch) alter(ctx context.Context, s migrations.Statement, change alteration) error {
	if algorithm := change.option("algorithm"); (algorithm == "" || algorithm == "instant") && change.heedsAlgorithm() {
		if refusal, err := w.try(ctx, s, change, "ALGORITHM=INSTANT"); refusal == nil {
			return err
		}
	}

	var reason string
	switch lock := change.option("lock"); {
	case len(w.locked) > 0:
		reason = "LOCK TABLES is in force"
	case lock == "shared" || lock == "exclusive":
		reason = "the statement asks for LOCK=" + strings.ToUpper(lock)
	default:
		refusal, err := w.try(ctx, s, change, "LOCK=NONE")
		switch {
		case refusal == nil:
			return err
		case refusal.Code == unsupportedAlter || refusal.Code == unsupportedAlterReason:
			reason = refusal.Message
		case change.movesPartitions():
			reason = "the server copies the rows of partitions under a lock"
		default:
			w.note(s, "is one of which the server cannot be asked whether it stops writes")
		}
	}
	if reason != "" {
		w.verdict.Findings = append(w.verdict.Findings, Finding{
			Pos:     s.Pos,
			Summary: fmt.Sprintf("this scans or rewrites the table %s while it holds a lock that stops writes: it cannot run with LOCK=NONE", change.table),
			Details: []compare.Section{sqlSection(s.Shown), {Title: "reason", Lines: []string{reason}}, safeWay(mysqlAdvice(reason))},
		})
	}
	return w.db.Run(ctx, s)
}

// try runs a change with an option in the place of s, in the first form that the server can read. A refused one has changed nothing.
func (w *mysqlWatch) try(ctx context.Context, s migrations.Statement, change alteration, option string) (refusal *engine.Error, err error) {
	const syntaxError = "1064"
	for _, form := range change.with(option) {
		s.SQL = words(change.settings, form)
		err = w.db.Run(ctx, s)
		if refusal = rejectionOf(err); refusal == nil || refusal.Code != syntaxError {
			break
		}
	}
	return refusal, err
}

// call runs a routine, whose statements we cannot put a question into.
func (w *mysqlWatch) call(ctx context.Context, s migrations.Statement) error {
	const changes = "SHOW SESSION STATUS WHERE variable_name IN ('Com_alter_table', 'Com_create_index')"
	before, err := w.db.query(ctx, changes)
	if err != nil {
		return err
	}
	if err := w.db.Run(ctx, s); err != nil {
		return err
	}
	after, err := w.db.query(ctx, changes)
	if !slices.EqualFunc(before, after, slices.Equal) {
		w.note(s, "alters a table inside a routine, where the server cannot be asked whether that stops writes")
	}
	return err
}

// explain finds the locked tables that a statement reads in full.
func (w *mysqlWatch) explain(ctx context.Context, s migrations.Statement, c sqltext.Cursor) {
	// The plan of an INSERT lists its own table, which it does not read.
	if c.Is(0, "insert", "replace") {
		if !c.Has("select") {
			return
		}
		c.SQL = c.Text(c.Find(0, "select"), c.Len()-1)
	}
	var plan result
	if w.db.Conn.Run(ctx, engine.Query{SQL: "EXPLAIN FORMAT=TRADITIONAL " + c.SQL}, &plan) != nil {
		return // The statement will fail too, at its own line.
	}
	for _, step := range plan.rows {
		name, access := plan.cell(step, "table"), plan.cell(step, "type")
		if slices.Contains(w.locked, name) && w.isOld(name) && (access == "ALL" || access == "index") {
			w.verdict.Findings = append(w.verdict.Findings, Finding{
				Pos:     s.Pos,
				Summary: fmt.Sprintf("this scans the table %s while LOCK TABLES stops writes to it", name),
				Details: []compare.Section{sqlSection(s.Shown), safeWay("work on the rows in batches, without LOCK TABLES")},
			})
		}
	}
}

func (w *mysqlWatch) note(s migrations.Statement, text string) {
	w.verdict.Notes = append(w.verdict.Notes, noteOn(s, text))
}

// follow keeps track of which names mean old tables, and of which are locked.
func (w *mysqlWatch) follow(c sqltext.Cursor) {
	rename := func(from, to string) {
		wasOld := w.isOld(from)
		delete(w.old, strings.ToLower(from))
		w.old[strings.ToLower(to)] = wasOld
	}
	// Each of these statements has a list of tables after its second word.
	for i := c.Skip(2, "if", "exists"); i < c.Len() && c.Is(1, "table", "tables"); i = c.FindOutside(i, ",") + 1 {
		name, next := tableAt(c, i)
		switch {
		case c.Is(0, "drop"):
			delete(w.old, strings.ToLower(name))
		case c.Is(0, "lock"):
			w.locked = append(w.locked, name)
		case c.Is(0, "rename"):
			to, _ := tableAt(c, c.Find(next, "to")+1)
			rename(name, to)
		}
	}
	if name, _ := tableAt(c, c.Skip(1, "table")); c.Is(0, "truncate") {
		delete(w.old, strings.ToLower(name))
	}
	if c.Is(0, "unlock") {
		w.locked = nil
	}
	if change, ok := readAlteration(c); ok && change.newName() != "" {
		rename(change.table, change.newName())
	}
}

func mysqlAdvice(reason string) string {
	switch reason = strings.ToLower(reason); {
	case strings.Contains(reason, "column type"):
		return "add a column of the new type, fill it in batches, and move the code over to it; or use a tool that copies online, such as gh-ost"
	case strings.Contains(reason, "foreign_key_checks"):
		return "SET foreign_key_checks = 0 around the statement, and look for rows without a parent yourself"
	case strings.Contains(reason, "the statement asks"), strings.Contains(reason, "lock tables"):
		return "leave the lock out, and say LOCK=NONE"
	}
	return "make the change with a tool that copies the table online, such as gh-ost or pt-online-schema-change"
}
