package gotesttest

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// A way is an expression that asks the time, and the layout of its text.
type way struct{ sql, layout string }

const (
	day      = time.DateOnly
	second   = time.DateTime
	milli    = time.DateTime + ".000"
	micro    = time.DateTime + ".000000"
	inPGZone = micro + "+00"
)

// Each schema has a row that its migration wrote, and the table entry, whose columns get the time in several ways.
var clockSchemas = map[string]string{
	"sqlite": `CREATE TABLE entry (id int, a text DEFAULT CURRENT_TIMESTAMP, b text DEFAULT (datetime('now')), c text, d text AS (date(a)));
		CREATE INDEX by_day ON entry (date(a));
		CREATE TRIGGER stamp AFTER INSERT ON entry BEGIN UPDATE entry SET c = strftime('%Y-%m-%d %H:%M:%S') WHERE id = new.id; END;
		CREATE VIEW present AS SELECT datetime() AS v;
		INSERT INTO entry (id) VALUES (0);`,
	"postgres": `CREATE DOMAIN stamp AS timestamptz DEFAULT now();
		CREATE TABLE entry (id int, a timestamp DEFAULT date_trunc('second', CURRENT_TIMESTAMP), b stamp, c timestamptz, d date DEFAULT ('now'::text)::date);
		CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql SET search_path = '' AS $$ BEGIN NEW.c := clock_timestamp(); RETURN NEW; END $$;
		CREATE TRIGGER stamp BEFORE INSERT ON entry FOR EACH ROW EXECUTE FUNCTION stamp();
		CREATE VIEW present AS SELECT now() AS v;
		CREATE FUNCTION quoted() RETURNS timestamptz AS 'SELECT current_timestamp' LANGUAGE sql;
		CREATE FUNCTION declared() RETURNS timestamptz LANGUAGE plpgsql AS $$ DECLARE current_time timestamptz := now(); BEGIN RETURN "current_time"; END $$;
		CREATE FUNCTION dynamic(OUT t timestamptz) LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'SELECT now()' INTO t; END $$;
		INSERT INTO entry (id) VALUES (0);`,
	"mysql": `CREATE TABLE entry (id int, a timestamp DEFAULT CURRENT_TIMESTAMP, b datetime DEFAULT (SYSDATE()), c datetime, d date DEFAULT (CURDATE()));
		CREATE TRIGGER stamp BEFORE INSERT ON entry FOR EACH ROW SET NEW.c = SYSDATE();
		CREATE VIEW present AS SELECT SYSDATE() AS v;
		CREATE FUNCTION in_routine() RETURNS datetime NO SQL RETURN SYSDATE();
		INSERT INTO entry (id) VALUES (0);`,
}

func newest(column string) string {
	return "(SELECT " + column + " FROM entry ORDER BY id DESC LIMIT 1)"
}

var ways = map[string][]way{
	"sqlite": {
		{"CURRENT_TIMESTAMP", second}, {"CURRENT_DATE", day}, {"CURRENT_TIME", time.TimeOnly},
		{"datetime('now')", second}, {"datetime()", second}, {"date('NOW')", day}, {"date()", day}, {"time()", time.TimeOnly},
		{"datetime('subsec')", milli}, {"datetime('now', 'subsec')", milli}, {"datetime('n' || 'ow', 'utc')", second},
		{"strftime('%Y-%m-%d %H:%M:%f', 'now')", milli}, {"datetime(julianday())", second}, {"datetime(unixepoch(), 'unixepoch')", second},
		{"datetime('2000-01-01', timediff('now', '2000-01-01'))", second},
		{"(SELECT v FROM present)", second}, {newest("a"), second}, {newest("b"), second}, {newest("c"), second}, {newest("d"), day},
	},
	"postgres": {
		{"now()", inPGZone}, {"pg_catalog.now()", inPGZone}, {"CURRENT_TIMESTAMP", inPGZone}, {"transaction_timestamp()", inPGZone},
		{"statement_timestamp()", inPGZone}, {"clock_timestamp()", inPGZone}, {"timeofday()", "Mon Jan 02 15:04:05.000000 2006 UTC"},
		{"CURRENT_DATE", day}, {"CURRENT_TIME", "15:04:05.000000+00"}, {"LOCALTIME", "15:04:05.000000"}, {"LOCALTIMESTAMP", micro},
		{"CURRENT_TIMESTAMP(3)", milli + "+00"}, {"LOCALTIMESTAMP(0)", second}, {"LOCALTIME(0)", time.TimeOnly}, {"CURRENT_TIME(0)", "15:04:05+00"},
		{"'now'::timestamptz", inPGZone}, {"timestamp 'now'", micro}, {"CAST('today' AS date)", day}, {"date 'tomorrow' - 1", day},
		{"('yesterday 13:00'::timestamp + '11 hours')::date", day}, {"(date '2000-01-01' + age(date '2000-01-01'))::date", day},
		{"(SELECT v FROM present)", inPGZone}, {"quoted()", inPGZone}, {"declared()", inPGZone}, {"dynamic()", inPGZone},
		{newest("a"), second}, {newest("b"), inPGZone}, {newest("c"), inPGZone}, {newest("d"), day},
	},
	"mysql": {
		{"NOW()", second}, {"NOW(6)", micro}, {"CURRENT_TIMESTAMP", second}, {"TIME(LOCALTIME)", time.TimeOnly}, {"LOCALTIMESTAMP(3)", milli},
		{"SYSDATE()", second}, {"SYSDATE(6)", micro}, {"CURDATE()", day}, {"CURRENT_DATE", day}, {"CURTIME()", time.TimeOnly}, {"CURRENT_TIME", time.TimeOnly},
		{"UTC_TIMESTAMP()", second}, {"UTC_DATE()", day}, {"UTC_TIME()", time.TimeOnly}, {"FROM_UNIXTIME(UNIX_TIMESTAMP())", second},
		{"(SELECT v FROM present)", second}, {"in_routine()", second}, {newest("a"), second}, {newest("b"), second}, {newest("c"), second}, {newest("d"), day},
	},
}

func (w way) query(engine string) string {
	if engine == "mysql" {
		return "SELECT CAST(" + w.sql + " AS char)"
	}
	return "SELECT CAST(" + w.sql + " AS text)"
}

// Two clocks run side by side. Their fractions end in no zero and round down, so that layouts can say what a server prints.
var starts = []time.Time{
	time.Date(2024, 2, 29, 23, 30, 5, 123456000, time.UTC),
	time.Date(2031, 12, 31, 10, 0, 59, 1001000, time.FixedZone("", -3*60*60)),
}

const later = 25*time.Hour + time.Second

func TestEveryWayThroughEveryHandle(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		for _, start := range starts {
			t.Run(start.Format(day), func(t *testing.T) {
				t.Parallel()
				config := configOf(h.engine, clockSchemas[h.engine])
				config.Clock = start
				d := sqltest.New(t, config)
				db := h.open(t, d)
				for i, now := range []time.Time{start, start.Add(later)} {
					_, err := db.Exec(h.bind("INSERT INTO entry (id) VALUES (?)"), i+1)
					require.NoError(t, err)
					for _, w := range ways[h.engine] {
						assert.Equal(t, []string{now.UTC().Format(w.layout)}, column[string](t, db, w.query(h.engine)), w.sql)
					}
					d.Advance(later)
				}
				migrated := way{"(SELECT a FROM entry WHERE id = 0)", second}
				assert.Equal(t, []string{start.UTC().Format(second)}, column[string](t, db, migrated.query(h.engine)))
			})
		}
	})
}

func TestEveryWayThroughACase(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		if h.name != "DB" {
			return
		}
		for _, start := range starts {
			var queries, atStart, atLater strings.Builder
			for _, w := range ways[h.engine] {
				fmt.Fprintf(&queries, "%s;\n", w.query(h.engine))
				fmt.Fprintln(&atStart, start.UTC().Format(w.layout))
				fmt.Fprintln(&atLater, start.Add(later).UTC().Format(w.layout))
			}
			sql := "INSERT INTO entry (id) VALUES (1);\n" + queries.String()
			source := fmt.Sprintf("@database :memory:\n@migrations m.sql\n@clock %q\n\n"+
				"test before {\n%s} expect {\n%s}\n@clock %q\ntest later {\n%[2]s} expect {\n%[5]s}\ntest again {\n%[2]s} expect {\n%[3]s}\n",
				start.Format(time.RFC3339Nano), sql, &atStart, start.Add(later).Format(time.RFC3339Nano), &atLater)
			p, file := open(t, h.engine, source)
			for n := range p.Root.Cases() {
				out := file.Run(t.Context(), n)
				assert.Empty(t, out.Faults, n.Name)
				assert.Empty(t, out.Notes, n.Name)
				assert.Empty(t, out.Path.Reason, "%s took a slow path", n.Name)
			}
			assert.Zero(t, file.Leave(p.Root))
		}
	})
}

func open(t testing.TB, engine, source string) (*plan.File, *executor.File) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "m.sql"), []byte(clockSchemas[engine]), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.sqltest"), []byte(source), 0o644))
	p, err := plan.Load(dir, "a.sqltest", plan.Options{Engine: engine})
	require.NoError(t, err)
	return p, executor.Open(dir, p, executor.Settings{Timeout: time.Minute})
}

func TestColumnsKeepTheirNames(t *testing.T) {
	queries := map[string]string{
		"sqlite":   "SELECT CURRENT_TIMESTAMP, datetime( 'now' )",
		"postgres": "SELECT NOW(), CURRENT_DATE, LOCALTIME(2), now()::date, now() - now(), 'now'::date, timestamp 'now', age(now()), (SELECT current_time)",
		"mysql":    "SELECT NOW(), sysdate( ), SYSDATE(3) + INTERVAL 1 DAY, DATE(SYSDATE()) d, (SELECT SYSDATE()), CASE WHEN 1 THEN SYSDATE() END",
	}
	eachHandle(t, func(t *testing.T, h handle) {
		columnsAt := func(clock time.Time) (columns []string) {
			db := h.open(t, sqltest.New(t, sqltest.Config{Engine: h.engine, Clock: clock, Connections: 1}))
			rows, err := db.Query(queries[h.engine])
			require.NoError(t, err)
			defer rows.Close()
			types, err := rows.ColumnTypes()
			require.NoError(t, err)
			for _, c := range types {
				columns = append(columns, c.Name()+" "+c.DatabaseTypeName())
			}
			require.NoError(t, rows.Err())
			return columns
		}
		assert.Equal(t, columnsAt(time.Time{}), columnsAt(starts[0]))
	})
}

func init() {
	sqltest.Setup("stamps", func(ctx context.Context, db *sql.DB) error {
		_, err := db.ExecContext(ctx, "CREATE TABLE made (d date DEFAULT (CURRENT_DATE), n int); INSERT INTO made (n) VALUES (1)")
		return err
	})
}

func TestAdvanceReachesATransactionAndNoLaterTest(t *testing.T) {
	eachHandle(t, func(t *testing.T, h handle) {
		today := way{"CURRENT_DATE", day}.query(h.engine)
		for range 3 {
			t.Run("", func(t *testing.T) {
				d := sqltest.New(t, sqltest.Config{Engine: h.engine, Migrations: "go:stamps", Clock: starts[0], Connections: 1})
				db := h.open(t, d)
				assert.Equal(t, []string{"2024-02-29"}, column[string](t, db, way{"(SELECT d FROM made)", day}.query(h.engine)))
				tx, err := db.BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelSerializable, ReadOnly: true})
				require.NoError(t, err)
				var before, after string
				require.NoError(t, tx.QueryRow(today).Scan(&before))
				assert.Empty(t, d.Record(func() { d.Advance(time.Hour) }))
				require.NoError(t, tx.QueryRow(today).Scan(&after))
				require.NoError(t, tx.Rollback())
				assert.Equal(t, []string{"2024-02-29", "2024-03-01"}, []string{before, after})
				assert.Equal(t, []string{after}, column[string](t, db, today), "after the rollback")
			})
		}
	})
}

func TestClockThatCannotBeSet(t *testing.T) {
	for want, test := range map[string]func(t testing.TB){
		"set Config.Clock":      func(t testing.TB) { sqltest.New(t, sqltest.Config{}).Advance(time.Hour) },
		"another SQLite driver": func(t testing.TB) { sqltest.URL(t, sqltest.Config{Clock: starts[0]}) },
		"cannot show 10000-":    func(t testing.TB) { sqltest.New(t, sqltest.Config{Clock: starts[0].AddDate(10000-2024, 0, 0)}) },
	} {
		output, failed := play(t, test)
		assert.True(t, failed, want)
		assert.Contains(t, output, want)
	}
}

// BenchmarkClock gives the median time of cases with a clock as a ratio to that of the same cases without.
func BenchmarkClock(b *testing.B) {
	const header, clock = "@database :memory:\n@migrations m.sql\n", "@clock \"2024-05-01T10:00:00Z\"\n"
	works := map[string]string{
		"reads":  "SELECT count(*) FROM entry WHERE a <= CURRENT_TIMESTAMP;",
		"writes": "INSERT INTO entry (id) VALUES (1); SELECT count(*) - 1 FROM entry WHERE a <= CURRENT_TIMESTAMP;",
	}
	for _, h := range handles {
		for name, work := range works {
			if h.name != "DB" {
				continue
			}
			b.Run(h.engine+"/"+name, func(b *testing.B) {
				test := "test a { " + work + " } expect { 1 }\n"
				own := strings.Replace(clock, "2024", "2025", 1)
				var runs []func()
				for _, source := range []string{header + "\n" + test, header + clock + "\n" + test, header + clock + "\n" + own + test} {
					p, file := open(b, h.engine, source)
					defer file.Leave(p.Root)
					for n := range p.Root.Cases() {
						run := func() { require.Empty(b, file.Run(b.Context(), n).Faults) }
						run()
						runs = append(runs, run)
					}
				}
				took := make([][]time.Duration, len(runs))
				for b.Loop() {
					for i, run := range runs {
						// Several in a row, as in a file: the first pays for coming after another database.
						for range 10 {
							began := time.Now()
							run()
							took[i] = append(took[i], time.Since(began))
						}
					}
				}
				b.ReportMetric(median(took[1])/median(took[0]), "file/none")
				b.ReportMetric(median(took[2])/median(took[0]), "case/none")
				b.ReportMetric(median(took[0]), "ns/none")
			})
		}
	}
}

func median(times []time.Duration) float64 {
	slices.Sort(times)
	return float64(times[len(times)/2])
}
