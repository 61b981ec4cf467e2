// Package seedtest holds the tests that load fixtures into every engine.
// Beside the loader, they would put every engine's driver in its users' go.sum.
package seedtest
