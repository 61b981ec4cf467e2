package neo4j

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	bolt "github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j/config"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// choreTimeout bounds the engine's own work: the check of ROLLBACK, emptying and closing.
const choreTimeout = time.Minute

type server struct {
	address
	driver bolt.DriverWithContext
	// rollsBack is nil once the server has undone a write. Its error is the
	// same for every case, so a server that is down costs one wait, not one each.
	rollsBack func() error
}

func newServer(at address) (*server, error) {
	auth := bolt.NoAuth()
	if at.user != "" {
		auth = bolt.BasicAuth(at.user, at.password, "")
	}
	s := &server{address: at}
	s.rollsBack = sync.OnceValue(s.checkRollback)
	var err error
	s.driver, err = bolt.NewDriverWithContext(at.target, auth, func(c *config.Config) {
		// The bounds are -parallel and the case's time limit.
		c.MaxConnectionPoolSize, c.ConnectionAcquisitionTimeout = -1, -1
		c.TelemetryDisabled = true
	})
	if err != nil {
		return nil, s.fault(err)
	}
	return s, nil
}

func (s *server) close() error {
	ctx, cancel := context.WithTimeout(context.Background(), choreTimeout)
	defer cancel()
	return s.driver.Close(ctx)
}

// ask runs one of the engine's own queries, commits it, and returns its lines.
func (s *server) ask(ctx context.Context, cypher string, args ...engine.Arg) ([]string, error) {
	c := &conn{server: s}
	var got compare.Result
	if err := errors.Join(c.Run(ctx, engine.Query{SQL: cypher, Args: args}, &got), c.Close()); err != nil {
		// As text, since this is not an error of a case's query.
		return nil, fmt.Errorf("%s: %s", cypher, err.Error())
	}
	return got.Lines(""), nil
}

// checkRollback writes a node, rolls back, and looks for it. Some servers that
// speak Bolt answer ROLLBACK with success and keep the writes.
func (s *server) checkRollback() error {
	const (
		write  = "CREATE (p:SqltestProbe {id: $id}) RETURN count(p)"
		find   = "MATCH (p:SqltestProbe {id: $id}) RETURN count(p)"
		remove = "MATCH (p:SqltestProbe {id: $id}) DELETE p"
	)
	ctx, cancel := context.WithTimeout(context.Background(), choreTimeout)
	defer cancel()
	info, err := s.driver.GetServerInfo(ctx)
	if err != nil {
		return s.fault(err)
	}
	id := engine.Arg{Name: "id", Value: govalue.Text(rand.Text())}
	c := &conn{server: s, inTransaction: true}
	var written compare.Result
	err = errors.Join(c.Run(ctx, engine.Query{SQL: write, Args: []engine.Arg{id}}, &written), c.Close())
	if c.lastCode == codeForbidden {
		return nil // a user who may only read
	}
	left, failure := s.ask(ctx, find, id)
	switch {
	case failure == nil && slices.Equal(left, []string{"1"}):
		_, err := s.ask(ctx, remove, id)
		return errors.Join(fmt.Errorf("the server %q at %s accepts ROLLBACK but keeps the writes, so a transaction cannot isolate a test there; "+
			"use a server with real transactions, or @isolation reset with %s=1", info.Agent(), s.target, resetSetting), err)
	case err != nil || failure != nil:
		return fmt.Errorf("cannot check that %s undoes writes at ROLLBACK: %s", s.address, errors.Join(err, failure).Error())
	case !slices.Equal(written.Lines(""), []string{"1"}) || !slices.Equal(left, []string{"0"}):
		return fmt.Errorf("cannot check that the server %q at %s undoes writes at ROLLBACK: it counted %q nodes after writing one, and %q after ROLLBACK",
			info.Agent(), s.target, written.Lines(""), left)
	}
	return nil
}

// empty removes the data and the schema, but for the lookup indexes that a new database has.
func (s *server) empty(ctx context.Context) error {
	for _, kind := range [][2]string{
		{"SHOW CONSTRAINTS YIELD name", "DROP CONSTRAINT "},
		{"SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP' RETURN name", "DROP INDEX "},
	} {
		names, err := s.ask(ctx, kind[0])
		for i := 0; i < len(names) && err == nil; i++ {
			_, err = s.ask(ctx, kind[1]+sqltext.QuoteName(engine.Cypher, names[i]))
		}
		if err != nil {
			return fmt.Errorf("cannot empty %s: %w", s.address, err)
		}
	}
	if _, err := s.ask(ctx, "MATCH (n) DETACH DELETE n"); err != nil {
		return fmt.Errorf("cannot empty %s: %w", s.address, err)
	}
	return nil
}
