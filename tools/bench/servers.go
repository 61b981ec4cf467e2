//go:build unix

package main

import (
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"
)

const peer = "github.com/peterldowns/pgtestdb@v0.1.1"

//go:embed testdata/peer_test.go
var peerTest string

var sampled = flag.Int("sample", 100, "how many of the 1,000 cases the slow baselines run; each costs them the same")

// ofSample scales a side that runs the sample to all the cases.
func ofSample(s side) side {
	return func() (cost, error) {
		c, err := s()
		c.time = c.time * cases / time.Duration(*sampled)
		return c, err
	}
}

func needs(variable string) error {
	if os.Getenv(variable) == "" {
		return errors.New("set " + variable)
	}
	return nil
}

func postgres(w *workshop) error {
	if err := needs("SQLTEST_POSTGRES_URL"); err != nil {
		return err
	}
	if _, err := w.command("", nil, "go", "get", peer)(); err != nil {
		return err
	}
	withPeer := goSuite(postgresSchema, applicationScript(*sampled))
	withPeer["peer_test.go"] = peerTest
	err := errors.Join(
		w.build("postgres", applicationSuite("postgres", postgresSchema, cases)),
		w.buildGoTests("handles", postgresSchema, applicationScript(cases)),
		w.build("peer", withPeer),
	)
	if err != nil {
		return err
	}
	costs, err := medians(ofSample(w.only("peer", "TestPeer")), w.test("postgres"), w.only("handles", "TestDB"), w.only("handles", "TestPool"))
	if err != nil {
		return err
	}
	for i, work := range []string{
		"1,000 PostgreSQL cases, each with a seed of its own", "The same as Go tests with `sqltest.DB`", "The same with `postgres.Pool`",
	} {
		printFaster(work, costs[i+1], "pgtestdb", costs[0])
	}
	return nil
}

func mysql(w *workshop) error {
	if err := needs("SQLTEST_MYSQL_URL"); err != nil {
		return err
	}
	err := errors.Join(w.build("mysql", applicationSuite("mysql", mysqlSchema, cases)), w.build("mysqlsample", applicationSuite("mysql", mysqlSchema, *sampled)))
	if err != nil {
		return err
	}
	costs, err := medians(w.test("mysql"), ofSample(w.test("mysqlsample", "SQLTEST_FRESH=1")))
	if err == nil {
		printFaster("1,000 MySQL cases, each with a seed of its own", costs[0], "`SQLTEST_FRESH=1`", costs[1])
	}
	return err
}

var databaseName = regexp.MustCompile(`sqltest_[0-9a-f]{12}_\w+`)

// triggers counts the databases that the cases ran in.
func triggers(w *workshop) error {
	const n = 100
	if err := needs("SQLTEST_POSTGRES_URL"); err != nil {
		return err
	}
	files := applicationSuite("postgres", postgresSchema+notifyingTriggers(), n)
	files["a.sqltest"] = strings.ReplaceAll(files["a.sqltest"], "} expect { "+applicationResult+" }", "; SELECT current_database() } expect pattern { ^"+applicationResult+`\s }`)
	if err := w.build("triggers", files); err != nil {
		return err
	}
	out, err := w.output("triggers", []string{"SQLTEST_VERBOSE=1"}, "./suite.test", "-test.parallel=8", "-test.v")
	if err != nil {
		return err
	}
	clones := map[string]bool{}
	for _, name := range databaseName.FindAllString(out, -1) {
		clones[name] = true
	}
	if len(clones) == 0 {
		return errors.New("no case has shown its database")
	}
	fmt.Printf("| %d PostgreSQL cases on tables with triggers that notify | %d databases, and the template | | | |\n", n, len(clones))
	return nil
}

// largeTable sets a table that is too large to fill again beside a clone for each case, which DDL asks for.
func largeTable(w *workshop) error {
	const n = 40
	if err := needs("SQLTEST_POSTGRES_URL"); err != nil {
		return err
	}
	var sides []side
	for i, last := range []string{"", "COMMENT ON TABLE big IS 'mine'"} {
		text := "@database :postgres:\n@migrations migrations\n"
		for c := range n {
			text += fmt.Sprintf("test c%d { UPDATE big SET n = n + 1 WHERE id = 7 RETURNING n; %s } expect { 1 }\n", c, last)
		}
		pkg := fmt.Sprint("large", i)
		err := w.build(pkg, map[string]string{"a.sqltest": text, "migrations/1.sql": `CREATE TABLE big (id serial PRIMARY KEY, name text, n int);
			INSERT INTO big (name, n) SELECT 'row ' || g, 0 FROM generate_series(1, 100000) g`})
		if err != nil {
			return err
		}
		sides = append(sides, w.test(pkg))
	}
	costs, err := medians(sides...)
	if err == nil {
		printFaster(fmt.Sprintf("%d PostgreSQL cases that change one row of 100,000", n), costs[0], "a clone per case", costs[1])
	}
	return err
}
