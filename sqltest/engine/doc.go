// Package engine is what a database implements so that test files can run on it.
//
// An [Engine] opens one isolated [Database] per case. A Database may also be a
// [Snapshotter], a [LockWatcher] or a [Pooler]. Package enginetest holds the
// suite that every engine passes. To run on a database/sql driver, use package
// sqldb instead of implementing these interfaces.
package engine
