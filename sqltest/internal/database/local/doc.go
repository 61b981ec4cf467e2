// Package local starts a database server from the programs that are installed
// on the machine, for a test run that has neither a URL nor Docker.
//
// As with a container, all the packages of one "go test" share the server, which
// listens on loopback only and has a random password. It lives in a temporary
// folder. A shell script, the watchdog, ends it and removes the folder once no
// test binary holds a lease, and the run is over or the linger time has passed.
//
// Making an empty data folder takes seconds, so that is done once for each
// installation and kept in the cache as an archive.
package local
