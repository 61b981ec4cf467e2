// Package turso is the engine of "@database :turso:" and "sqltestgen -engine turso":
// Turso, embedded through its Go driver, with no cgo. Generated tests import it
// for its effect. SQLTEST_TURSO_MVCC=1 puts each writable database in MVCC mode.
//
// Turso's native library cannot be interrupted, and aborts its process when it
// panics. So a case with one connection runs in a worker, which is the test
// binary started again, and a hang or a crash fails that case alone.
package turso
