// Package wire speaks the protocol of MySQL and MariaDB, as a server to a [Client] and as a client to a [Server].
// It knows packets, logins and where a reply ends. What is done with a statement is its caller's matter.
package wire
