//go:build unix

package main

import (
	"cmp"
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
)

// The rows of this file set Go tests against plain ones, which use sqltest.DB on 40 tables.

//go:embed testdata/handles_test.go
var handlesTest string

var goTests = flag.Int("tests", 1000, "how many Go tests the rows run that are set against plain ones")

// goSuite returns hand-written tests, one for each line of script and each way to get a database.
func goSuite(schema, script string) map[string]string {
	return map[string]string{"handles_test.go": handlesTest, "migrations/1.sql": schema, "cases.txt": script}
}

// buildGoTests makes a package of a goSuite. All have the same code, and so share one binary.
func (w *workshop) buildGoTests(pkg, schema, script string) error {
	if w.goTests == "" {
		w.goTests = filepath.Join(w.dir, "gotests", "suite.test")
		if err := w.build("gotests", goSuite("", "")); err != nil {
			return err
		}
	}
	if err := w.write(pkg, goSuite(schema, script)); err != nil {
		return err
	}
	err := os.Symlink(w.goTests, filepath.Join(w.dir, pkg, "suite.test"))
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// A variant is how some Go tests differ from the plain ones. What it leaves empty is the same.
type variant struct {
	work string
	// test is the function of handles_test.go.
	test string
	// migration follows the schema, and first starts each test.
	migration string
	first     []string
	env       []string
}

func (w *workshop) againstPlain(pkg string, v variant) error {
	if err := needs("SQLTEST_POSTGRES_URL"); err != nil {
		return err
	}
	err := errors.Join(
		w.buildGoTests("plain", postgresSchema, applicationScript(*goTests)),
		w.buildGoTests(pkg, postgresSchema+v.migration, applicationScript(*goTests, v.first...)),
	)
	if err != nil {
		return err
	}
	costs, err := medians(w.only(pkg, cmp.Or(v.test, "TestDB"), v.env...), w.only("plain", "TestDB"))
	if err == nil {
		printSlower(fmt.Sprintf("%d Go tests %s", *goTests, v.work), costs[0], "plain", costs[1])
	}
	return err
}

func throughURL(w *workshop) error {
	return w.againstPlain("url", variant{work: "through `sqltest.URL`", test: "TestURL"})
}

func threeConnections(w *workshop) error {
	return w.againstPlain("connections", variant{work: "with three connections at once", test: "TestThreeConnections"})
}

func updatedRow(w *workshop) error {
	return w.againstPlain("updated", variant{
		work: "that also write to a table in which a migration updated a row",
		migration: `CREATE TABLE setting (name text PRIMARY KEY, value int);
			INSERT INTO setting VALUES ('a', 1), ('b', 2), ('c', 3);
			UPDATE setting SET value = 0 WHERE name = 'a';`,
		first: []string{"UPDATE setting SET value = 9 WHERE name = 'b'"},
	})
}

func largeInsert(w *workshop) error {
	return w.againstPlain("insert", variant{
		work: "that also insert into a table of 10,000 rows",
		migration: `CREATE TABLE big (id serial PRIMARY KEY, name text UNIQUE, n int);
			INSERT INTO big (name, n) SELECT 'row ' || g, 0 FROM generate_series(1, 10000) g;`,
		first: []string{"INSERT INTO big (name, n) VALUES ('one more', 1)"},
	})
}

func manyTables(w *workshop) error {
	// A transaction holds a lock for each table that it makes, so they come in several.
	const tables, perTransaction = 2000, 200
	pairs := strings.SplitAfter(applicationSchema(tables, "serial", "timestamptz"), "(id));\n")
	var migration strings.Builder
	for i := applicationTables / 2; i < len(pairs); i++ {
		migration.WriteString(pairs[i])
		if i%(perTransaction/2) == 0 {
			migration.WriteString("COMMIT; BEGIN;\n")
		}
	}
	return w.againstPlain("tables", variant{work: "on 2,000 tables", migration: "BEGIN;\n" + migration.String() + "COMMIT;"})
}

// onlyCreateDB leaves its role, which owns a template that the next run uses.
func onlyCreateDB(w *workshop) error {
	if err := needs("SQLTEST_POSTGRES_URL"); err != nil {
		return err
	}
	server, err := url.Parse(os.Getenv("SQLTEST_POSTGRES_URL"))
	if err != nil {
		return errors.New("SQLTEST_POSTGRES_URL is not a URL")
	}
	ctx := context.Background()
	admin, err := pgx.Connect(ctx, server.String())
	if err != nil {
		return err
	}
	defer admin.Close(ctx)
	const role = "sqltest_bench"
	password := rand.Text()
	_, err = admin.Exec(ctx, "DO $$ BEGIN CREATE ROLE "+role+"; EXCEPTION WHEN duplicate_object THEN END $$;"+
		"ALTER ROLE "+role+" LOGIN CREATEDB PASSWORD '"+password+"'")
	if err != nil {
		return err
	}
	server.User = url.UserPassword(role, password)
	return w.againstPlain("createdb", variant{work: "as a role with only `CREATEDB`", env: []string{"SQLTEST_POSTGRES_URL=" + server.String()}})
}

// manyPackages runs one binary many times, as many at once as go test would.
func manyPackages(w *workshop) error {
	const packages, testsEach = 30, 10
	if err := needs("SQLTEST_POSTGRES_URL"); err != nil {
		return err
	}
	err := errors.Join(
		w.buildGoTests("few", postgresSchema, applicationScript(testsEach)),
		w.buildGoTests("all", postgresSchema, applicationScript(packages*testsEach)),
	)
	if err != nil {
		return err
	}
	many := inProcess(func() error {
		errs := make([]error, packages)
		cores := make(chan struct{}, runtime.GOMAXPROCS(0))
		var running sync.WaitGroup
		for i := range packages {
			cores <- struct{}{}
			running.Go(func() {
				_, errs[i] = w.only("few", "TestDB")()
				<-cores
			})
		}
		running.Wait()
		return errors.Join(errs...)
	})
	costs, err := medians(many, w.only("all", "TestDB"))
	if err == nil {
		printSlower("30 packages of 10 Go tests", costs[0], "one of 300", costs[1])
	}
	return err
}

func mysqlGoTests(w *workshop) error {
	if err := needs("SQLTEST_MYSQL_URL"); err != nil {
		return err
	}
	err := errors.Join(
		w.buildGoTests("mysqlgo", mysqlSchema, applicationScript(*goTests)),
		w.build("mysqlcases", applicationSuite("mysql", mysqlSchema, *goTests)),
	)
	if err != nil {
		return err
	}
	costs, err := medians(w.only("mysqlgo", "TestDB", "BENCH_ENGINE=mysql"), w.test("mysqlcases"))
	if err == nil {
		printSlower(fmt.Sprintf("%d MySQL Go tests", *goTests), costs[0], "the same as cases", costs[1])
	}
	return err
}
