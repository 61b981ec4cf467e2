package sqltest_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os/exec"
	"testing"
	"testing/fstest"

	_ "github.com/ncruces/go-sqlite3/driver"

	"github.com/go-sqltest/sqltest/sqltest"
)

func ExampleDB() {
	// In a test file, this is func TestRename(t *testing.T).
	_ = func(t *testing.T) {
		t.Parallel()
		db := sqltest.DB(t, sqltest.Config{Migrations: "db/migrations", Fixtures: "db/seed"})

		// The write commits, and no other test sees it.
		if _, err := db.ExecContext(t.Context(), "UPDATE pet SET name = 'Rex'"); err != nil {
			t.Fatal(err)
		}
	}
}

func ExampleNew() {
	// In a test file, this is func TestImport(t *testing.T).
	_ = func(t *testing.T) {
		d := sqltest.New(t, sqltest.Config{Engine: "postgres", Migrations: "db/migrations"})
		if err := exec.CommandContext(t.Context(), "./importer", "-database", d.URL()).Run(); err != nil {
			t.Fatal(err)
		}
		var pets int
		if err := d.DB().QueryRow("SELECT count(*) FROM pet").Scan(&pets); err != nil || pets == 0 {
			t.Errorf("%d pets were imported: %v", pets, err)
		}
	}
}

// A source then says "@migrations go:changelog".
func ExampleSetupURL() {
	sqltest.SetupURL("changelog", func(ctx context.Context, url string) error {
		return exec.CommandContext(ctx, "./migrate", "-from", "db/changelog", "-database", url).Run()
	}, "db/changelog")
}

// In TestMain, m.Run takes the place of the query.
func ExampleNewDatabase() {
	files := fstest.MapFS{
		"migrations/1_pet.sql": {Data: []byte("CREATE TABLE pet (id INTEGER PRIMARY KEY, name TEXT);")},
		"seed/pet.csv":         {Data: []byte("id,name\n1,Tom\n2,Rex\n")},
	}
	config := sqltest.Config{FS: files, Migrations: "migrations", Fixtures: "seed"}
	path, discard, err := sqltest.NewDatabase(context.Background(), config)
	if err != nil {
		log.Fatal(err)
	}

	// The application connects with its own driver.
	db, err := sql.Open("sqlite3", path)
	if err != nil {
		log.Fatal(err)
	}
	var name string
	if err := db.QueryRow("SELECT name FROM pet WHERE id = 2").Scan(&name); err != nil {
		log.Fatal(err)
	}
	fmt.Println(name)

	db.Close()
	if err := discard(); err != nil {
		log.Fatal(err)
	}
	// Output: Rex
}
