//go:build integration

package oracle

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	atlas "ariga.io/atlas/sql/migrate"
	"github.com/gobuffalo/pop/v6"
	"github.com/gobuffalo/pop/v6/logging"
	"github.com/golang-migrate/migrate/v4"
	_ "github.com/golang-migrate/migrate/v4/database/mysql"
	_ "github.com/golang-migrate/migrate/v4/database/pgx/v5"
	_ "github.com/golang-migrate/migrate/v4/database/sqlite3"
	_ "github.com/golang-migrate/migrate/v4/source/file"
	"github.com/jackc/pgx/v5"
	tern "github.com/jackc/tern/v2/migrate"
	"github.com/pressly/goose/v3"
	sqlmigrate "github.com/rubenv/sql-migrate"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"
	bunmigrate "github.com/uptrace/bun/migrate"
)

// A migrator is a migration tool, as a library.
type migrator struct {
	name string
	// engines are those on which it gets random folders, and write adds a random migration to one.
	engines []string
	write   func(g *generator, version int, statements []statement)
	// seal finishes a folder as the tool's user would, if that takes anything.
	seal  func(t *testing.T, dir string)
	apply func(t *testing.T, engineName, dir, url string) error
}

var migrators = []migrator{
	{name: "goose", engines: []string{"postgres", "sqlite"}, write: writeGoose, apply: applyGoose},
	{name: "sql-migrate", engines: []string{"postgres", "sqlite"}, write: writeSQLMigrate, apply: applySQLMigrate},
	{name: "golang-migrate", engines: []string{"postgres", "sqlite"}, write: writeGolangMigrate, apply: applyGolangMigrate},
	{name: "tern", engines: []string{"postgres"}, write: writeTern, apply: applyTern},
	{name: "atlas", engines: []string{"postgres"}, write: writeAtlas, seal: hashForAtlas, apply: applyAtlas},
	{name: "pop", engines: []string{"postgres"}, write: writePop, apply: applyPop},
	{name: "bun", engines: []string{"postgres"}, write: writeBun, apply: applyBun},
}

func applyGoose(t *testing.T, engineName, dir, url string) error {
	dialects := map[string]goose.Dialect{"postgres": goose.DialectPostgres, "mysql": goose.DialectMySQL, "sqlite": goose.DialectSQLite3}
	provider, err := goose.NewProvider(dialects[engineName], open(t, engineName, url), os.DirFS(dir))
	if err != nil {
		return err
	}
	_, err = provider.Up(t.Context())
	return err
}

func applySQLMigrate(t *testing.T, engineName, dir, url string) error {
	dialects := map[string]string{"postgres": "postgres", "sqlite": "sqlite3"}
	_, err := sqlmigrate.Exec(open(t, engineName, url), dialects[engineName], sqlmigrate.FileMigrationSource{Dir: dir}, sqlmigrate.Up)
	return err
}

func applyGolangMigrate(_ *testing.T, engineName, dir, url string) error {
	schemes := map[string]string{"postgres": "pgx5://", "mysql": "mysql://", "sqlite": "sqlite3://"}
	m, err := migrate.New("file://"+dir, schemes[engineName]+strings.TrimPrefix(url, "postgres://"))
	if err != nil {
		return err
	}
	defer m.Close()
	return m.Up()
}

func applyTern(t *testing.T, _, dir, url string) error {
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	m, err := tern.NewMigrator(t.Context(), conn, "public.schema_version")
	require.NoError(t, err)
	if err := m.LoadMigrations(os.DirFS(dir)); err != nil {
		return err
	}
	return m.Migrate(t.Context())
}

func hashForAtlas(t *testing.T, dir string) {
	local, err := atlas.NewLocalDir(dir)
	require.NoError(t, err)
	sum, err := local.Checksum()
	require.NoError(t, err)
	require.NoError(t, atlas.WriteSumFile(local, sum))
}

// atlasDriver is all that Atlas's executor asks of a driver. Its real ones would bring an HCL parser.
type atlasDriver struct {
	atlas.Driver
	conn *sql.Conn
}

func (atlasDriver) CheckClean(context.Context, *atlas.TableIdent) error { return nil }

func (d atlasDriver) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return d.conn.ExecContext(ctx, query, args...)
}

// applyAtlas leaves the sums, the choice of files, their directives and their splitting to Atlas.
// The transaction around a file and the version table are its command's, which is no library.
func applyAtlas(t *testing.T, engineName, dir, url string) error {
	conn, err := open(t, engineName, url).Conn(t.Context())
	require.NoError(t, err)
	defer conn.Close()
	local, err := atlas.NewLocalDir(dir)
	require.NoError(t, err)
	executor, err := atlas.NewExecutor(atlasDriver{conn: conn}, local, atlas.NopRevisionReadWriter{})
	require.NoError(t, err)
	files, err := executor.Pending(t.Context())
	if err != nil {
		return err
	}
	exec := func(query string) error {
		_, err := conn.ExecContext(t.Context(), query)
		return err
	}
	for _, file := range files {
		if slices.Contains(file.(*atlas.LocalFile).Directive("txmode"), "none") {
			err = executor.Execute(t.Context(), file)
		} else {
			err = errors.Join(exec("BEGIN"), executor.Execute(t.Context(), file), exec("COMMIT"))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func init() {
	pop.SetLogger(func(logging.Level, string, ...any) {})
	pop.SetTxLogger(func(logging.Level, any, string, ...any) {})
}

func applyPop(t *testing.T, _, dir, url string) (err error) {
	conn, err := pop.NewConnection(&pop.ConnectionDetails{URL: url, Pool: 2})
	require.NoError(t, err)
	require.NoError(t, conn.Open())
	defer conn.Close()
	defer func() {
		// That is how pop refuses a file which is no template.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	m, err := pop.NewFileMigrator(dir, conn)
	if err != nil {
		return err
	}
	m.SchemaPath = ""
	return m.Up()
}

func applyBun(t *testing.T, engineName, dir, url string) error {
	found := bunmigrate.NewMigrations()
	if err := found.Discover(os.DirFS(dir)); err != nil {
		return err
	}
	m := bunmigrate.NewMigrator(bun.NewDB(open(t, engineName, url), pgdialect.New()), found)
	require.NoError(t, m.Init(t.Context()))
	_, err := m.Migrate(t.Context())
	return err
}
