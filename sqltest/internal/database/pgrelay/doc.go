// Package pgrelay is PostgreSQL's wire protocol for package relay.
//
// It answers a client's login itself, and then joins the client to a connection from the
// pool. Start-up parameters are part of that connection's key, so the server itself has
// them as the session's defaults, and RESET goes back to them.
//
// Two goroutines pass messages on, one in each direction, without keeping them. The one towards the
// server (session.go, statement.go) queues each request that is owed an answer, and the one towards the
// client (link.go, answers.go) takes it off. So it is known when the connection is at rest, which
// statement an error belongs to, and which answers are to requests of our own and must be kept back.
package pgrelay
