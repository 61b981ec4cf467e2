// Package roles handles the roles that migrations create and tests run as.
//
// Roles belong to the server, not to a database. Migrations that create one find it
// there from their second run on, or meet another package that is creating it.
package roles
