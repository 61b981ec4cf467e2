//go:build integration

package oracle

import (
	"context"
	"database/sql"
	"errors"
	"testing"
	"testing/fstest"
	"time"

	"github.com/lib/pq"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	gormpostgres "gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/go-sqltest/sqltest/sqltest"
)

var notes = sqltest.Config{Engine: "postgres", Migrations: "schema.sql", FS: fstest.MapFS{
	"schema.sql": {Data: []byte("CREATE TABLE notes (id serial PRIMARY KEY, text text UNIQUE, created_at timestamptz)")},
}}

func openPQ(t *testing.T, url string) *sql.DB {
	// It is left open, as an application may leave it.
	db, err := sql.Open("postgres", url)
	require.NoError(t, err)
	return db
}

func TestLibPQGoesThroughTheRelay(t *testing.T) {
	var last *sql.DB
	for range 3 {
		t.Run("copies", func(t *testing.T) {
			last = openPQ(t, sqltest.URL(t, notes))
			tx, err := last.Begin()
			require.NoError(t, err)
			stmt, err := tx.Prepare("COPY notes (text) FROM STDIN")
			require.NoError(t, err)
			for _, args := range [][]any{{"a"}, {"b"}, nil} {
				_, err = stmt.Exec(args...)
				require.NoError(t, err)
			}
			require.NoError(t, errors.Join(stmt.Close(), tx.Commit()))
			_, err = last.Exec("INSERT INTO notes (text) VALUES ($1)", "a")
			rejection, ok := errors.AsType[*pq.Error](err)
			require.True(t, ok, err)
			assert.Equal(t, "notes_text_key", rejection.Constraint)
			assert.Equal(t, []string{"1 a UTC", "2 b UTC"}, lines(t, last, "SELECT concat_ws(' ', id, text, current_setting('timezone')) FROM notes"))
		})
		assert.Error(t, last.Ping())
	}

	t.Run("listens", func(t *testing.T) {
		url := sqltest.URL(t, notes)
		listener := pq.NewListener(url, time.Second, time.Second, nil)
		defer listener.Close()
		require.NoError(t, listener.Listen("news"))
		_, err := openPQ(t, url).Exec("SELECT pg_notify('news', $1)", "hello")
		require.NoError(t, err)
		assert.Equal(t, "hello", (<-listener.Notify).Extra)
	})

	t.Run("cancels", func(t *testing.T) {
		db := openPQ(t, sqltest.URL(t, notes)+"&binary_parameters=yes")
		require.NoError(t, db.Ping())
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		// lib/pq returns only when the server has ended the statement.
		_, err := db.ExecContext(ctx, "INSERT INTO notes (text) SELECT $1 FROM pg_sleep(600)", "late")
		require.Error(t, err)
		assert.Empty(t, lines(t, db, "SELECT text FROM notes"))
	})
}

func TestGORMGoesThroughTheRelay(t *testing.T) {
	type note struct {
		ID        int
		Text      string `gorm:"unique"`
		CreatedAt time.Time
	}
	type tag struct{ ID int }
	for name, dialector := range map[string]func(*testing.T) gorm.Dialector{
		"URL": func(t *testing.T) gorm.Dialector { return gormpostgres.Open(sqltest.URL(t, notes)) },
		"DB": func(t *testing.T) gorm.Dialector {
			return gormpostgres.New(gormpostgres.Config{Conn: sqltest.DB(t, notes)})
		},
	} {
		for _, prepare := range []bool{false, true} {
			t.Run(name, func(t *testing.T) {
				db, err := gorm.Open(dialector(t), &gorm.Config{PrepareStmt: prepare, TranslateError: true, Logger: logger.Discard})
				require.NoError(t, err)
				require.NoError(t, db.Create([]note{{Text: "a"}, {Text: "b"}}).Error)
				err = db.Transaction(func(tx *gorm.DB) error {
					require.NoError(t, tx.Delete(&note{ID: 1}).Error)
					return tx.Create(&note{Text: "b"}).Error
				})
				assert.ErrorIs(t, err, gorm.ErrDuplicatedKey)
				var ids []int
				require.NoError(t, db.Model(&note{}).Order("id").Pluck("id", &ids).Error)
				assert.Equal(t, []int{1, 2}, ids)

				assert.False(t, db.Migrator().HasTable(&tag{}))
				require.NoError(t, db.AutoMigrate(&tag{}))
				assert.True(t, db.Migrator().HasTable(&tag{}))
			})
		}
	}
}
