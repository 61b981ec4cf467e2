// Package relay is the one way from Go code to a test's database:
//
//	the application's driver --> Entrance --> Protocol --> a connection from the Pool
//	                                             |
//	                                         Listeners
//
// A test has one [Relay], with an [Entrance] for each of its handles. An entrance listens on
// loopback and has a random password. A [Protocol] speaks with each client that comes in, and
// takes a connection to the server from the [Pool], which keeps them warm and within the budget.
// An engine with no server wraps its connector instead, with [Entrance.Connector].
//
// When the relay or an entrance is closed, its clients are cut off, and Close returns only
// once none of their statements can still act on the database.
//
// A [Listener] sees each statement, on every engine alike. It can hold it, change its SQL,
// make it fail, or lose its connection. With no listener, a protocol only passes bytes on.
package relay
