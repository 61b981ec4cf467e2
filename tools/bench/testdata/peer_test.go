package handles

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/peterldowns/pgtestdb"
)

type migrator []byte

func (m migrator) Hash() (string, error) { return fmt.Sprintf("%x", sha256.Sum256(m)), nil }

func (m migrator) Migrate(ctx context.Context, db *sql.DB, _ pgtestdb.Config) error {
	_, err := db.ExecContext(ctx, string(m))
	return err
}

func TestPeer(t *testing.T) {
	schema, err := os.ReadFile("migrations/1.sql")
	check(t, err)
	u, err := url.Parse(os.Getenv("SQLTEST_POSTGRES_URL"))
	check(t, err)
	password, _ := u.User.Password()
	server := pgtestdb.Config{
		DriverName: "pgx", Host: u.Hostname(), Port: u.Port(), User: u.User.Username(), Password: password,
		Database: strings.TrimPrefix(u.Path, "/"), Options: u.RawQuery,
	}
	eachWithDB(t, func(t *testing.T) *sql.DB { return pgtestdb.New(t, server, migrator(schema)) })
}
