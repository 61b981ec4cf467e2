package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/fixtures/containers"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/local"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// provider gives a server to a run that has no URL.
var provider = server.Provider[*driver]{
	AtURL:     newDriver,
	Container: container, InContainer: inContainer,
	Installed: installed, OnMachine: onMachine,
}

// throwaway are the settings of a server whose data nobody needs afterwards.
var throwaway = []string{
	"-c", "fsync=off", "-c", "synchronous_commit=off", "-c", "full_page_writes=off",
	"-c", "autovacuum=off", "-c", "max_connections=200", "-c", "max_wal_size=256MB",
}

var container = containers.Server{
	Name:  "postgres",
	Image: "postgres:17",
	Port:  5432,
	Env: []string{
		"POSTGRES_PASSWORD={password}",
		// The image's own folder depends on its version.
		"PGDATA=/sqltest-data/postgres",
		// SCRAM would cost more than the rest of connecting, and the password is random and short-lived.
		"POSTGRES_HOST_AUTH_METHOD=md5",
		"POSTGRES_INITDB_ARGS=--no-sync --auth-host=md5",
	},
	Args:     throwaway,
	InMemory: []string{"/sqltest-data"},
}

func asSuperuser(password, addr string) (*driver, error) {
	return newDriver(fmt.Sprintf("postgres://postgres:%s@%s/postgres?sslmode=disable", password, addr))
}

func inContainer(c *containers.Container) (*driver, error) {
	d, err := asSuperuser(c.Password, c.Addr)
	if err == nil {
		d.client = []string{"docker", "exec", "-it", c.Name, "psql", "-U", "postgres"}
	}
	return d, err
}

var installed = local.Recipe{
	Name:     "postgres",
	Programs: []string{"postgres"},
	Folders: []string{
		"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/usr/local/pgsql/bin",
		"/opt/homebrew/opt/postgresql*/bin", "/usr/local/opt/postgresql*/bin", "/Applications/Postgres.app/Contents/Versions/*/bin",
	},
	Install: "install PostgreSQL, as with apt-get install postgresql or brew install postgresql",
	Init:    initCluster,
	Prepare: prepareCluster,
}

func onMachine(s *local.Server) (*driver, error) {
	d, err := asSuperuser(s.Password, s.Addr)
	if err == nil {
		d.client = s.Client("PGPASSWORD", d.client...)
	}
	return d, err
}

func initCluster(ctx context.Context, w *local.Workspace) (err error) {
	initdb := w.Tool("initdb")
	if initdb == "" {
		return errors.New("there is no initdb beside it")
	}
	// The first is the official image's, so that text sorts as it does there. Small systems lack it.
	for _, locale := range []string{"en_US.UTF-8", "C.UTF-8", "C"} {
		_, err = w.Run(ctx, "", initdb, "--pgdata", w.Data, "--username=postgres", "--encoding=UTF8", "--locale="+locale,
			"--auth-local=reject", "--auth-host=md5", "--no-sync", "--wal-segsize=1")
		if err == nil {
			break
		}
	}
	return err
}

func prepareCluster(ctx context.Context, w *local.Workspace, port int, password string) ([]string, error) {
	// With mmap, a server that is killed leaves its shared files in its own folder.
	settings := slices.Concat([]string{"-D", w.Data, "-c", "dynamic_shared_memory_type=mmap"}, throwaway)
	single := slices.Concat([]string{"--single"}, settings, []string{"-c", "exit_on_error=on", "-c", "password_encryption=md5", "postgres"})
	_, err := w.Run(ctx, "ALTER ROLE postgres PASSWORD '"+password+"'\n", w.Program, single...)
	return append(settings, "-h", "127.0.0.1", "-p", strconv.Itoa(port), "-c", "unix_socket_directories="), err
}
