package sqltest_test

import (
	"context"
	"database/sql"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)

func migrate(ctx context.Context, db *sql.DB) error {
	_, err := db.ExecContext(ctx, "CREATE TABLE note (id INTEGER PRIMARY KEY, text TEXT, at DATETIME, done BOOLEAN, data BLOB)")
	return err
}

func init() { sqltest.Setup("notes", migrate) }

// A source then says "@migrations go:schema".
func ExampleSetup() {
	sqltest.Setup("schema", func(ctx context.Context, db *sql.DB) error {
		_, err := db.ExecContext(ctx, "CREATE TABLE note (text TEXT)")
		return err
	})
}

func TestEachDBIsItsOwn(t *testing.T) {
	for range 2 {
		db := sqltest.DB(t, sqltest.Config{Migrations: "go:notes"})
		result, err := db.Exec("INSERT INTO note (text) VALUES (?), (?)", "a", "b")
		require.NoError(t, err)
		id, _ := result.LastInsertId()
		affected, _ := result.RowsAffected()
		assert.Equal(t, [2]int64{2, 2}, [2]int64{id, affected})
	}
}

func TestDBServesOrdinaryGoCode(t *testing.T) {
	db, when := sqltest.DB(t, sqltest.Config{Migrations: "go:notes"}), time.Date(2020, 1, 2, 3, 4, 5, 6, time.UTC)
	insert, err := db.Prepare("INSERT INTO note VALUES ($2, $1, $3, $4, $5)")
	require.NoError(t, err)
	defer insert.Close()
	_, err = insert.Exec("it's", 7, when, true, []byte{0, 1})
	require.NoError(t, err)

	tx, err := db.Begin()
	require.NoError(t, err)
	_, err = tx.Exec("DELETE FROM note")
	require.NoError(t, err)
	require.NoError(t, tx.Rollback())

	var (
		text string
		at   time.Time
		done bool
		data []byte
	)
	require.NoError(t, db.QueryRow("SELECT text, at, done, data FROM note WHERE id = :id", sql.Named("id", 7)).Scan(&text, &at, &done, &data))
	assert.Equal(t, "it's", text)
	assert.True(t, when.Equal(at))
	assert.True(t, done)
	assert.Equal(t, []byte{0, 1}, data)

	_, err = db.Exec("SELECT ?, ?", 1)
	assert.ErrorContains(t, err, "no argument for parameter 2")
}

func TestASetupNameIsTakenOnce(t *testing.T) {
	assert.PanicsWithValue(t, `sqltest: the setup "notes" is registered twice`, func() { sqltest.Setup("notes", migrate) })
}

func TestADatabasesHandlesShareItsRows(t *testing.T) {
	var d *sqltest.Database
	t.Run("owner", func(t *testing.T) {
		d = sqltest.New(t, sqltest.Config{Migrations: "go:notes"})
		first := d.DB()
		assert.Same(t, first, d.DB())
		own, err := sql.Open("sqlite3", d.URL())
		require.NoError(t, err)
		defer own.Close()
		_, err = own.Exec("INSERT INTO note (text) VALUES ('a')")
		require.NoError(t, err)
		var text string
		require.NoError(t, d.DB().QueryRow("SELECT text FROM note").Scan(&text))
		assert.Equal(t, "a", text)
	})
	assert.Error(t, d.DB().Ping())
	assert.NoFileExists(t, d.URL())
}

func TestAHandleThatIsFirstAskedForAfterItsTestFails(t *testing.T) {
	var d *sqltest.Database
	t.Run("owner", func(t *testing.T) { d = sqltest.New(t, sqltest.Config{}) })
	assert.Error(t, d.DB().Ping())
	assert.Empty(t, d.URL())
}

func init() {
	sqltest.Setup("driver", func(ctx context.Context, db *sql.DB) error {
		_, err := db.ExecContext(ctx, fmt.Sprintf("CREATE TABLE made AS SELECT '%T' AS driver", db.Driver()))
		return err
	})
	byURL := func(ctx context.Context, path string) error {
		db, err := sql.Open("sqlite3", path)
		if err != nil {
			return err
		}
		defer db.Close()
		return migrate(ctx, db)
	}
	sqltest.SetupURL("by-url", byURL, "plan", "*.go")
	sqltest.SetupURL("misspelled", byURL, "db/chnagelog")
}

func TestASetupGetsTheDriverOfItsConfig(t *testing.T) {
	for driver, want := range map[string]string{"": "sqlite.connector", "sqlite3": "*driver.SQLite"} {
		db := sqltest.DB(t, sqltest.Config{Driver: driver, Migrations: "go:driver"})
		var ofSetup string
		require.NoError(t, db.QueryRow("SELECT driver FROM made").Scan(&ofSetup))
		assert.Equal(t, want, ofSetup)
		assert.Equal(t, want, fmt.Sprintf("%T", db.Driver()))
	}
}

func TestASetupConnectsByItself(t *testing.T) {
	for range 2 {
		var id int
		db := sqltest.DB(t, sqltest.Config{Migrations: "go:by-url"})
		require.NoError(t, db.QueryRow("INSERT INTO note (text) VALUES ('a') RETURNING id").Scan(&id))
		assert.Equal(t, 1, id)
	}
}

func TestABadNameIsReportedAtItsCall(t *testing.T) {
	for want, config := range map[string]sqltest.Config{
		`db_test.go:\d+: error: Config.Driver: .*"sqlite4".*sqlite3`:                           {Driver: "sqlite4"},
		`db_test.go:\d+: error: (?s:.*)cannot read db/chnagelog, which sqltest.SetupURL names`: {Migrations: "go:misspelled"},
	} {
		_, _, err := sqltest.NewDatabase(t.Context(), config)
		require.Error(t, err)
		assert.Regexp(t, want, err.Error())
	}
}

func TestWhatATestLeavesRunningEndsWithIt(t *testing.T) {
	for _, driver := range []string{"", "sqlite3"} {
		var tx *sql.Tx
		var rows *sql.Rows
		ended := make(chan error)
		t.Run("owner", func(t *testing.T) {
			db := sqltest.DB(t, sqltest.Config{Driver: driver, Migrations: "go:notes"})
			var err error
			tx, err = db.Begin()
			require.NoError(t, err)
			rows, err = db.Query("SELECT 1 UNION SELECT 2") //nolint:rowserrcheck // They are left open on purpose.
			require.NoError(t, err)
			go func() {
				_, err := db.Exec("WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n FROM c) SELECT count(*) FROM c")
				ended <- err
			}()
			time.Sleep(20 * time.Millisecond)
		})
		assert.Error(t, <-ended)
		assert.False(t, rows.Next())
		assert.Error(t, rows.Err())
		_, err := tx.Exec("INSERT INTO note (text) VALUES ('late')")
		assert.ErrorContains(t, err, "its test has ended")
	}
}
