// Package confine keeps migrations and fixtures inside the test's database.
//
// A dump of one database names that database, and a [Guard] puts the test's in its
// place. Any other statement that would change another database, or a setting of the
// whole server, is refused before it takes effect.
//
// Text cannot show what dynamic SQL will do, so the server has the last word. On
// MySQL it runs migrations as a user that can change our databases only. On
// PostgreSQL, code runs in a transaction, which the Guard rolls back if the
// catalogs that all databases share have changed.
package confine
