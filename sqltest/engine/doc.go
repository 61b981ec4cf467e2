// Package engine is what a database implements so that test files can run on it.
// To run on a database/sql driver, use package sqldb instead.
//
// An [Engine] opens one isolated [Database] per case. That is all that ordinary
// cases need. Each optional interface adds one thing.
//
// Of a Database:
//   - [Snapshotter] lets cases share the work of their setups.
//   - [Reusable] says that databases are put back in place, and what that has cost.
//   - [LockWatcher] is needed for "blocks" and "interleave".
//   - [Pooler] is needed for Go setups and sqltest.DB.
//   - [Addressable] is needed for sqltest.URL.
//   - [DeferredChecker] finds broken deferred constraints in the modes that roll back.
//   - [Parser] lets @prepare check statements that PostgreSQL's PREPARE does not take.
//
// Of an Engine:
//   - [Idler] frees what it holds between cases.
//   - [Describer] names the server in a failure.
//
// Only sqltest's own engines stand behind its relay, which sees the statements of Go code.
//
// Package enginetest holds the suite that every engine passes, and package once
// builds what cases share, such as the state of a [Base].
package engine
