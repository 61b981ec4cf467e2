//go:build integration

package server_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

const (
	tables, rowsPerTable = 20, 100
	cases                = 1000
	// The baselines cost the same for every case, so a sample of them is timed.
	sampled = 60
)

func benchSetup(key string) string {
	var sql strings.Builder
	for t := range tables {
		fmt.Fprintf(&sql, "CREATE TABLE t%d (id %s PRIMARY KEY, name varchar(40), n int);\nINSERT INTO t%[1]d (name, n) VALUES ('first', 0)", t, key)
		for row := 1; row < rowsPerTable; row++ {
			fmt.Fprintf(&sql, ", ('row %d', %[1]d)", row)
		}
		sql.WriteString(";\n")
	}
	return sql.String()
}

// benchCase inserts, updates and reads. It gives benchResult only if it is isolated.
func benchCase(i int) string {
	return fmt.Sprintf("INSERT INTO t%d (name, n) VALUES ('new', 1); UPDATE t%[1]d SET n = n + 1 WHERE id = 1; SELECT count(*), max(id), sum(n) FROM t%[1]d", i%tables)
}

const benchResult = "101|101|4952"

// timeCases runs n cases, as many at once as go test would, and returns the time per case.
func timeCases(b *testing.B, n int, one func(i int) (string, error)) time.Duration {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	began := time.Now()
	for i := range n {
		group.Go(func() error {
			got, err := one(i)
			if err == nil && got != benchResult {
				err = fmt.Errorf("case %d gave %s", i, got)
			}
			return err
		})
	}
	require.NoError(b, group.Wait())
	return time.Since(began) / time.Duration(n)
}

func oneCase(ctx context.Context, e engine.Engine, spec engine.Spec, sql string) (string, error) {
	spec.Script = []string{sql}
	db, err := e.Open(ctx, spec)
	if err != nil {
		return "", err
	}
	got, err := try(ctx, db, sql)
	return got, errors.Join(err, db.Close())
}

// timeOurs returns the time per case, with the setup, the snapshot and the clean-up.
func timeOurs(b *testing.B, e engine.Engine, setup string) time.Duration {
	began := time.Now()
	snap := snapshotOf(b, e, setup)
	timeCases(b, cases, func(i int) (string, error) { return oneCase(b.Context(), e, engine.Spec{From: snap}, benchCase(i)) })
	require.NoError(b, errors.Join(snap.Close(), e.(engine.Idler).Idle()))
	return time.Since(began) / cases
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// BenchmarkPostgres compares the engine with a bare loop that clones a template for each case.
func BenchmarkPostgres(b *testing.B) {
	e, ctx, setup := use(b, "postgres"), b.Context(), benchSetup("serial")
	admin, err := pgxpool.New(ctx, os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(b, err)
	defer admin.Close()
	// inDatabase creates a database, runs sql in it, and returns the last row.
	inDatabase := func(name, template, sql string) (string, error) {
		if _, err := admin.Exec(ctx, "CREATE DATABASE "+name+" TEMPLATE "+template); err != nil {
			return "", err
		}
		config := admin.Config().ConnConfig.Config
		config.Database = name
		conn, err := pgconn.ConnectConfig(ctx, &config)
		if err != nil {
			return "", err
		}
		defer conn.Close(ctx)
		results, err := conn.Exec(ctx, sql).ReadAll()
		if err != nil || len(results[len(results)-1].Rows) == 0 {
			return "", err
		}
		return string(bytes.Join(results[len(results)-1].Rows[0], []byte("|"))), nil
	}
	template := fmt.Sprint("bench_", os.Getpid())
	_, err = inDatabase(template, "template0", setup)
	defer admin.Exec(ctx, "DROP DATABASE "+template) //nolint:errcheck // Nothing is left to measure.
	require.NoError(b, err)

	for b.Loop() {
		clone := timeCases(b, sampled, func(i int) (string, error) {
			name := fmt.Sprint(template, "_", i)
			got, err := inDatabase(name, template, benchCase(i))
			_, dropErr := admin.Exec(ctx, "DROP DATABASE "+name)
			return got, errors.Join(err, dropErr)
		})
		ours := timeOurs(b, e, setup)
		b.ReportMetric(milliseconds(clone), "clone-ms/case")
		b.ReportMetric(milliseconds(ours), "ours-ms/case")
		b.ReportMetric(float64(clone)/float64(ours), "times-faster")
	}
}

// asksForACopy is DDL that changes nothing, and still gets its database dropped.
const asksForACopy = "DROP VIEW IF EXISTS missing;"

// BenchmarkMySQL compares the engine with a replay for each case, and with the copy that a case with DDL gets.
func BenchmarkMySQL(b *testing.B) {
	e, setup := use(b, "mysql"), benchSetup("int AUTO_INCREMENT")
	for b.Loop() {
		fresh := timeCases(b, sampled, func(i int) (string, error) {
			return oneCase(b.Context(), e, engine.Spec{Fresh: true}, setup+benchCase(i))
		})
		snap := snapshotOf(b, e, setup)
		copied := timeCases(b, sampled, func(i int) (string, error) {
			return oneCase(b.Context(), e, engine.Spec{From: snap}, asksForACopy+benchCase(i))
		})
		require.NoError(b, snap.Close())
		ours := timeOurs(b, e, setup)
		b.ReportMetric(milliseconds(fresh), "fresh-ms/case")
		b.ReportMetric(milliseconds(copied), "copy-ms/case")
		b.ReportMetric(milliseconds(ours), "ours-ms/case")
		b.ReportMetric(float64(fresh)/float64(ours), "times-faster")
	}
}

// BenchmarkMySQLLargeTable changes one row in 100,000, and compares the restore with a copy for each case.
func BenchmarkMySQLLargeTable(b *testing.B) {
	const (
		setup = `CREATE TABLE digit (d int); INSERT INTO digit VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);
			CREATE TABLE big (id int AUTO_INCREMENT PRIMARY KEY, name varchar(40), n int);
			INSERT INTO big (name, n) SELECT UUID(), 4951 FROM digit a, digit b, digit c, digit d, digit e`
		change = "UPDATE big SET n = n + 1 WHERE id = 101; SELECT id, id, n FROM big WHERE id = 101"
		n      = 20
	)
	e := use(b, "mysql")
	for b.Loop() {
		var times []time.Duration
		for _, sql := range []string{asksForACopy + change, change} {
			snap := snapshotOf(b, e, setup)
			times = append(times, timeCases(b, n, func(int) (string, error) { return oneCase(b.Context(), e, engine.Spec{From: snap}, sql) }))
			require.NoError(b, snap.Close())
		}
		b.ReportMetric(milliseconds(times[0]), "copy-ms/case")
		b.ReportMetric(milliseconds(times[1]), "ours-ms/case")
		b.ReportMetric(float64(times[0])/float64(times[1]), "times-faster")
	}
}
