//go:build integration

package oracle

import (
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	gormmysql "gorm.io/driver/mysql"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/go-sqltest/sqltest/sqltest"
)

func TestGORMGoesThroughTheRelayToMySQL(t *testing.T) {
	config := sqltest.Config{Engine: "mysql", Migrations: "schema.sql", FS: fstest.MapFS{
		"schema.sql": {Data: []byte("CREATE TABLE notes (id int AUTO_INCREMENT PRIMARY KEY, text varchar(9) UNIQUE, created_at datetime(3))")},
	}}
	type note struct {
		ID        int
		Text      string
		CreatedAt time.Time
	}
	type tag struct{ ID int }
	created := time.Date(2024, 5, 1, 10, 0, 0, 0, time.UTC)
	for name, dialector := range map[string]func(*testing.T) gorm.Dialector{
		"URL": func(t *testing.T) gorm.Dialector { return gormmysql.Open(sqltest.URL(t, config)) },
		"DB": func(t *testing.T) gorm.Dialector {
			return gormmysql.New(gormmysql.Config{Conn: sqltest.DB(t, config)})
		},
	} {
		for _, prepare := range []bool{false, true} {
			t.Run(name, func(t *testing.T) {
				db, err := gorm.Open(dialector(t), &gorm.Config{PrepareStmt: prepare, TranslateError: true, Logger: logger.Discard})
				require.NoError(t, err)
				want := []note{{Text: "a", CreatedAt: created}, {Text: "b", CreatedAt: created}}
				require.NoError(t, db.Create(want).Error)
				assert.Equal(t, 2, want[1].ID)
				err = db.Transaction(func(tx *gorm.DB) error {
					require.NoError(t, tx.Delete(&note{ID: 1}).Error)
					return tx.Create(&note{Text: "b"}).Error
				})
				assert.ErrorIs(t, err, gorm.ErrDuplicatedKey)
				var got []note
				require.NoError(t, db.Order("id").Find(&got).Error)
				assert.Equal(t, want, got)

				assert.False(t, db.Migrator().HasTable(&tag{}))
				require.NoError(t, db.AutoMigrate(&tag{}))
				assert.True(t, db.Migrator().HasTable(&tag{}))
			})
		}
	}
}
