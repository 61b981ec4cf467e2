package server

import "github.com/go-sqltest/sqltest/sqltest/engine"

// NameOf returns db's name on the server.
func NameOf(db engine.Database) string { return db.(*database).clone.name }

// Waiters returns how many callers wait for a connection in db's session.
func Waiters(db engine.Database) int { return int(db.(*database).session.slots.waiters.Load()) }

// Administer runs f on the control connection of db's session.
func Administer(db engine.Database, f func(Driver, Conn) error) error {
	s := db.(*database).session
	return s.onControl(adminLimit, func(c Conn) error { return f(s.driver, c) })
}

// The parts of a name and of a note, to make leftovers with.
var DatabaseName, NewOwner, NotePrefix = databaseName, newOwner, notePrefix
