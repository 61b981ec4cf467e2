// Package server is the engine for a database server, apart from its protocol
// and its SQL, which a [Driver] gives.
//
// A test binary holds one session per server. The locks of the session's control
// connection tell other processes that the run is alive and how many connections
// it may have. The right to one connection is a slot.
//
// A case runs for real in a clone of a template. Afterwards the driver's [Watcher]
// asks the server what has changed and puts that back, and the clone goes to the
// next case. After any doubt it is dropped.
//
// Go code reaches a clone through a relay, whose connections come from this package.
package server
