// Package server is the engine for a database server, apart from its protocol
// and its SQL, which a [Driver] gives.
//
// A test binary holds one session per server. The session's seat is a connection
// whose locks tell other processes that the run is alive and how many
// connections it may have. Each case gets a database of its own: a warm clone
// whose changes are rolled back, if package hazard finds that this cannot be
// noticed, and otherwise a new clone that is dropped.
package server
