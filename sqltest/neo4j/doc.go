// Package neo4j is the engine of "@database :neo4j:", through Neo4j's official
// driver. Generated tests import it for its effect.
//
// The server is the one at SQLTEST_NEO4J_URL, else the one in .scaf.yaml, else a
// container. Neo4j's free edition has one database, so by default each test runs
// in a transaction that is rolled back, once the server has shown that it can do that.
package neo4j
