package enginetest

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// phrases are the queries that differ between dialects.
type phrases struct {
	create, insert, count string
	values, none, echo    string
	// endless runs for much longer than any test. It is empty where none is known.
	endless string
}

func phrasesOf(dialect engine.Dialect) phrases {
	p := phrases{
		create: "CREATE TABLE item (n INTEGER)",
		insert: "INSERT INTO item VALUES (1)",
		count:  "SELECT count(*) FROM item",
		values: "SELECT 9007199254740993 AS n, 'é|x' AS s, NULL AS z",
		none:   "SELECT n FROM (SELECT 1 AS n) AS one WHERE n = 2",
		echo:   "SELECT ? AS v",
	}
	switch dialect {
	case engine.SQLite:
		p.echo = "SELECT ?1 AS v"
		p.endless = "SELECT count(*) FROM generate_series(1, 1000000000000)"
	case engine.PostgreSQL:
		p.echo, p.endless = "SELECT $1::text AS v", "SELECT pg_sleep(600)"
	case engine.MySQL:
		p.endless = "SELECT SLEEP(600)"
	case engine.Cypher:
		p = phrases{
			insert:  "CREATE (:Item {n: 1})",
			count:   "MATCH (i:Item) RETURN count(i)",
			values:  "RETURN 9007199254740993 AS n, 'é|x' AS s, null AS z",
			none:    "UNWIND [] AS n RETURN n",
			echo:    "RETURN $v AS v",
			endless: "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN count(*)",
		}
	case engine.StandardSQL:
	}
	return p
}

// A session is one rule's use of an engine.
type session struct {
	ctx    context.Context
	engine engine.Engine
	phrases
	opened []io.Closer
}

func (s *session) open(spec engine.Spec) engine.Database {
	if s.engine.Traits().Dialect == engine.Cypher {
		spec.Isolation = engine.IsolateTransaction
	}
	db, err := s.engine.Open(s.ctx, spec)
	require(err == nil, "Open: %v", err)
	s.opened = append(s.opened, db)
	return db
}

func (s *session) connect(db engine.Database) engine.Conn {
	c, err := db.Connect(s.ctx)
	require(err == nil, "Connect: %v", err)
	s.opened = append(s.opened, c)
	return c
}

func (s *session) closeAll() {
	opened := s.opened
	s.opened = nil
	for _, c := range slices.Backward(opened) {
		err := c.Close()
		require(err == nil, "Close: %v", err)
	}
}

// run returns the result of a query that must succeed.
func (s *session) run(c engine.Conn, sql string, args ...engine.Arg) *compare.Result {
	var result compare.Result
	if sql != "" {
		err := c.Run(s.ctx, engine.Query{SQL: sql, Args: args}, &result)
		require(err == nil, "%s: %v", sql, err)
	}
	return &result
}

func (s *session) expect(c engine.Conn, sql, want string) {
	got := strings.Join(s.run(c, sql).Lines("NULL"), "\n")
	require(got == want, "%s gave %q, not %q", sql, got, want)
}
