// Package oracle tests that a folder gives the same schema and rows through
// sqltest as through its own tool, and that other drivers, and GORM, can use a URL.
// It is a module of its own, so that those libraries stay out of users' go.sum.
//
// Its tests need the servers that .ci/servers starts. With the tag libsqlite3,
// mattn's driver links to the system's SQLite, which saves a minute of compiling.
package oracle
