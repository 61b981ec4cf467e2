// Package postgres runs test files on PostgreSQL 13 or later, as "@database :postgres:".
// Generated code imports it; a hand-written test imports it for its effect.
//
// The server is the one at SQLTEST_POSTGRES_URL, whose user needs CREATEDB. With
// no URL it is a container of SQLTEST_POSTGRES_IMAGE, or
// failing that the server that is installed on the machine (SQLTEST_SERVER chooses).
// Every case gets a database of its own, and no other database is touched.
package postgres

import (
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

func init() { engine.Register("postgres", newEngine()) }

func newEngine() *server.Engine {
	return &server.Engine{
		Name:   "postgres",
		Is:     engine.Traits{Dialect: engine.PostgreSQL, Capabilities: []string{"trigger", "materialized_views", "custom_types"}},
		Locate: provider.Locate,
	}
}

// A driver implements [server.Driver].
type driver struct {
	config *pgx.ConnConfig
	// client is the command that opens a database, but for the database's name.
	client []string
	// strategy ends CREATE DATABASE.
	strategy string
	// timescale says that the server has loaded TimescaleDB.
	timescale bool
}

// errBadURL quotes nothing: in a URL that does not parse, any part may be the password.
var errBadURL = errors.New("the PostgreSQL URL (SQLTEST_POSTGRES_URL, or the one in .scaf.yaml) is not valid: " +
	"write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE?sslmode=disable, with special characters percent-encoded, " +
	"and check the options and files that it names")

func newDriver(url string) (*driver, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil || strings.Contains(config.Host+config.Database, "@") {
		return nil, errBadURL
	}
	// The URL may be an application's, with the settings of its pool.
	maps.DeleteFunc(config.RuntimeParams, func(name, _ string) bool {
		return strings.HasPrefix(name, "pool_") || strings.EqualFold(name, "timezone")
	})
	config.RuntimeParams["timezone"] = "UTC"
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.Database == "" {
		config.Database = "postgres"
	}
	return &driver{config: config, client: []string{"psql", "-h", config.Host, "-p", strconv.Itoa(int(config.Port)), "-U", config.User}}, nil
}

func (d *driver) Identity() string { return fmt.Sprint(d.config.User, d.config.RuntimeParams) }

func (d *driver) Command(database string) string {
	return server.ShellCommand(d.client...) + " " + database
}
