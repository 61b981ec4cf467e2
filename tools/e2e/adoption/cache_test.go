//go:build integration

package adoption

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// handles has a test for each form of handle and each place of the files. Each wants the word "good" twice.
const handles = `package app

import (
	"context"
	"database/sql"
	"embed"
	"flag"
	"os"
	"os/exec"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest"
	"github.com/go-sqltest/sqltest/sqltest/postgres"
)

//go:embed embedded
var embedded embed.FS

var onDisk = sqltest.Config{Engine: "postgres", Migrations: "disk/m", Fixtures: "disk/seed"}

var shared string

func TestMain(m *testing.M) {
	when := os.Getenv("IN_MAIN")
	if when == "after-flags" {
		flag.Parse()
	}
	if when != "" {
		url, discard, err := sqltest.NewDatabase(context.Background(), onDisk)
		if err != nil {
			panic(err)
		}
		defer discard()
		shared = url
	}
	m.Run()
}

const query = "SELECT migrated || ' ' || seeded FROM t"

func check(t *testing.T, row interface{ Scan(...any) error }) {
	var got string
	if err := row.Scan(&got); err != nil || got != "good good" {
		t.Fatal(got, err)
	}
}

func checkURL(t *testing.T, url string) {
	db, _ := sql.Open("pgx", url)
	check(t, db.QueryRow(query))
}

func TestDB(t *testing.T)     { check(t, sqltest.DB(t, onDisk).QueryRow(query)) }
func TestURL(t *testing.T)    { checkURL(t, sqltest.URL(t, onDisk)) }
func TestPool(t *testing.T)   { check(t, postgres.Pool(t, onDisk).QueryRow(t.Context(), query)) }
func TestShared(t *testing.T) { checkURL(t, shared) }

func TestDirFS(t *testing.T) {
	check(t, sqltest.DB(t, sqltest.Config{Engine: "postgres", FS: os.DirFS("disk"), Migrations: "./m", Fixtures: "seed"}).QueryRow(query))
}

func init() {
	sqltest.SetupURL("psql", func(ctx context.Context, url string) error {
		return exec.CommandContext(ctx, "psql", "-X", "-f", "tool/deep/1.sql", url).Run()
	}, "tool")
}

func TestProgram(t *testing.T) {
	check(t, sqltest.DB(t, sqltest.Config{Engine: "postgres", Migrations: "go:psql", Fixtures: "disk/seed"}).QueryRow(query))
}

func TestEmbedded(t *testing.T) {
	check(t, sqltest.DB(t, sqltest.Config{Engine: "postgres", FS: embedded, Migrations: "embedded/m", Fixtures: "embedded/seed"}).QueryRow(query))
}
`

func TestAnEditNeverGivesACachedPass(t *testing.T) {
	t.Parallel()
	app := testenv.NewModule(t)
	app.Write("app_test.go", handles)
	// go test caches nothing that has read a file of the last two seconds.
	written := time.Now().Add(-time.Hour)
	write := func(name, text string) {
		app.Write(name, text)
		written = written.Add(time.Second)
		for ; name != "."; name = filepath.Dir(name) {
			require.NoError(t, os.Chtimes(filepath.Join(app.Dir, name), written, written))
		}
	}
	for _, dir := range []string{"disk", "embedded"} {
		write(dir+"/m/1.sql", "CREATE TABLE t (migrated text DEFAULT 'good', seeded text)")
		write(dir+"/seed/t.csv", "seeded\ngood")
	}

	write("tool/deep/1.sql", app.Read("disk/m/1.sql"))

	// Each form runs alone, since what one test reads is watched for all.
	expect := func(want, test, inMain string) {
		app.Env = []string{"IN_MAIN=" + inMain}
		out, _ := app.Run("go", "test", "-vet=off", "-ldflags=-s -w", "-run", test, ".")
		assert.Contains(t, out, want, "%s %s", test, inMain)
	}
	for _, c := range []struct{ test, inMain, file string }{
		{"DB", "", "disk/m/1.sql"},
		{"URL", "", "disk/seed/t.csv"},
		{"Pool", "", "disk/m/1.sql"},
		{"DirFS", "", "disk/seed/t.csv"},
		{"Shared", "first", "disk/m/1.sql"},
		{"Shared", "after-flags", "disk/seed/t.csv"},
		{"Program", "", "tool/deep/1.sql"},
		{"Embedded", "", "embedded/m/1.sql"},
	} {
		expect("ok  \t", c.test, c.inMain)
		if c.inMain == "" {
			expect("(cached)", c.test, c.inMain)
		}
		good := app.Read(c.file)
		write(c.file, strings.Replace(good, "good", "evil", 1))
		expect("evil", c.test, c.inMain)
		write(c.file, good)
	}
}
