// Package sequence moves the sequences of PostgreSQL and MariaDB past keys that were given by hand, so that the
// next row gets a free one. AUTO_INCREMENT and SQLite's row IDs follow such keys by themselves.
package sequence
