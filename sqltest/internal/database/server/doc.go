// Package server is the engine for a database server, apart from its protocol
// and its SQL, which a [Driver] gives.
//
// A test binary holds one session per server. The session's seat is a connection
// whose locks tell other processes that the run is alive and how many
// connections it may have.
//
// A case runs for real in a clone of a template. Afterwards the driver's [Watcher]
// asks the server what has changed and puts that back, and the clone goes to the
// next case. After any doubt it is dropped.
package server
