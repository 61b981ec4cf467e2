// Package corpus runs Turso's public test files through go generate and go test,
// and compares the failures with the lists in testdata. Its tests need the build
// tag integration, and SQLTEST_CORPUS.
package corpus
