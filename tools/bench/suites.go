//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/jackc/pgx/v5"
)

const (
	tables = 20
	cases  = 1000
)

// schema makes the tables. series names SQLite's and PostgreSQL's numbers alike.
func schema(rows int, series string) string {
	var sql strings.Builder
	for t := range tables {
		fmt.Fprintf(&sql, "CREATE TABLE t%d (id INTEGER PRIMARY KEY, name TEXT, n INTEGER);\n", t)
		fmt.Fprintf(&sql, "INSERT INTO t%d SELECT value, 'name ' || value, 0 FROM generate_series(1, %d)%s;\n", t, rows, series)
	}
	return sql.String()
}

// caseSQL writes a row and reads it back. It gives 1 only on a database of its own.
func caseSQL(i int) string {
	return fmt.Sprintf("UPDATE t%d SET n = n + 1 WHERE id = 7; SELECT n FROM t%[1]d WHERE id = 7;", i%tables)
}

func suite(database, setup string) map[string]string {
	var text strings.Builder
	fmt.Fprintf(&text, "@database %s\nsetup s {\n%s}\n", database, setup)
	for i := range cases {
		fmt.Fprintf(&text, "@setup s test c%d { %s } expect { 1 }\n", i, caseSQL(i))
	}
	return map[string]string{"a.sqltest": text.String()}
}

func largeSetup(w *workshop) error {
	if err := w.build("setup", suite(":memory:", schema(1000, ""))); err != nil {
		return err
	}
	costs, err := medians(w.test("setup"), w.test("setup", "SQLTEST_FRESH=1"))
	if err == nil {
		printFaster("1,000 SQLite cases on 20 tables and 20,000 rows", costs[0], "`SQLTEST_FRESH=1`", costs[1])
	}
	return err
}

func scale(w *workshop) error {
	var sides []side
	for _, files := range []int{100, 1000} {
		sources := map[string]string{}
		for f := range files {
			text := "@database :memory:\n"
			for i := range 100 {
				text += fmt.Sprintf("test c%d { SELECT %[1]d + %d } expect { %d }\n", i, f, i+f)
			}
			sources[fmt.Sprintf("f%d.sqltest", f)] = text
		}
		pkg := fmt.Sprint("scale", files)
		if err := w.build(pkg, sources); err != nil {
			return err
		}
		sides = append(sides, w.test(pkg))
	}
	costs, err := medians(sides...)
	if err == nil {
		printGrowth("100,000 small cases", costs[1], "10,000", costs[0])
	}
	return err
}

func postgres(w *workshop) (err error) {
	url, setup := os.Getenv("SQLTEST_POSTGRES_URL"), schema(100, " AS value")
	if url == "" {
		return errors.New("set SQLTEST_POSTGRES_URL")
	}
	if err := w.build("postgres", suite(":postgres:", setup)); err != nil {
		return err
	}
	template := fmt.Sprintf("bench_%d", os.Getpid())
	if err := onPostgres(url, "", "CREATE DATABASE "+template); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, onPostgres(url, "", "DROP DATABASE "+template)) }()
	if err := onPostgres(url, template, setup); err != nil {
		return err
	}
	numbers := make([]int, cases)
	for i := range numbers {
		numbers[i] = i
	}
	costs, err := medians(w.test("postgres"), each(numbers, func(i int) error {
		clone := fmt.Sprintf("%s_%d", template, i)
		return withPostgres(url, "", func(ctx context.Context, admin *pgx.Conn) error {
			if _, err := admin.Exec(ctx, "CREATE DATABASE "+clone+" TEMPLATE "+template); err != nil {
				return err
			}
			caseErr := onPostgres(url, clone, caseSQL(i))
			_, err := admin.Exec(ctx, "DROP DATABASE "+clone+" WITH (FORCE)")
			return errors.Join(caseErr, err)
		})
	}))
	if err == nil {
		printFaster("1,000 PostgreSQL cases on 20 tables of 100 rows", costs[0], "a template clone per case", costs[1])
	}
	return err
}

func withPostgres(url, database string, use func(context.Context, *pgx.Conn) error) error {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return errors.New("SQLTEST_POSTGRES_URL is malformed")
	}
	if database != "" {
		config.Database = database
	}
	ctx := context.Background()
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	return errors.Join(use(ctx, conn), conn.Close(ctx))
}

func onPostgres(url, database, sql string) error {
	return withPostgres(url, database, func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, sql)
		return err
	})
}
