package sqltest_test

import (
	"context"
	"database/sql"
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
