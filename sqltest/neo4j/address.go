package neo4j

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/fixtures/containers"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/dbfile"
)

// An address is a database on a server. It prints without its password.
type address struct {
	// target is the URL that the driver takes.
	target, port             string
	user, password, database string
	// ours is set for a container that a test run has started.
	ours bool
}

func (a address) String() string {
	if a.database == "" {
		return a.target
	}
	return "the database " + a.database + " at " + a.target
}

func (a address) command() string {
	command := "cypher-shell -a " + dbfile.Word(a.target)
	if a.user != "" {
		command += " -u " + dbfile.Word(a.user)
	}
	if a.database != "" {
		command += " -d " + dbfile.Word(a.database)
	}
	return command
}

var schemes = []string{"neo4j", "neo4j+s", "neo4j+ssc", "bolt", "bolt+s", "bolt+ssc"}

// errURL quotes nothing, since in a URL that does not parse any part may be the password.
var errURL = errors.New("the Neo4j URL (" + urlSetting + ", or else .scaf.yaml) must have the form " +
	"neo4j://USER:PASSWORD@HOST:PORT/DATABASE or bolt://..., with special characters percent-encoded")

func parseAddress(text string) (address, error) {
	u, err := url.Parse(text)
	// A later "@" means that a password was cut short at a "/", "?" or "#".
	if err != nil || !slices.Contains(schemes, u.Scheme) || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
		return address{}, errURL
	}
	a := address{port: cmp.Or(u.Port(), "7687"), user: u.User.Username(), database: strings.Trim(u.Path, "/")}
	a.password, _ = u.User.Password()
	// A query is the routing context. Credentials there would be printed, and not used.
	if strings.Contains(strings.ToLower(u.RawQuery), "password") {
		return address{}, errURL
	}
	a.target = (&url.URL{Scheme: u.Scheme, Host: net.JoinHostPort(u.Hostname(), a.port), RawQuery: u.RawQuery}).String()
	return a, nil
}

// locate returns the server at text, or, for "", the one in the run's container.
func locate(ctx context.Context, text string) (address, error) {
	if text != "" {
		return parseAddress(text)
	}
	c, err := containers.Start(ctx, containers.Server{
		Name:  "neo4j",
		Image: "neo4j:5",
		Port:  7687,
		Env: []string{
			"NEO4J_AUTH=neo4j/{password}",
			"NEO4J_db_tx__log_preallocate=false",
			"NEO4J_dbms_usage__report_enabled=false",
		},
		Ready: func(ctx context.Context, c *containers.Container) error {
			s, err := newServer(inContainer(c))
			if err != nil {
				return err
			}
			// Logging in works a little before the database does.
			_, err = s.ask(ctx, "RETURN 1")
			return errors.Join(err, s.close())
		},
	})
	if err != nil {
		return address{}, err
	}
	return inContainer(c), nil
}

func inContainer(c *containers.Container) address {
	_, port, _ := net.SplitHostPort(c.Addr)
	// Not neo4j://, whose routing table would name the port inside the container.
	return address{target: "bolt://" + c.Addr, port: port, user: "neo4j", password: c.Password, ours: true}
}
