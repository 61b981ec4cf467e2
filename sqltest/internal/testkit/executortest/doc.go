// Package executortest holds the executor's tests, which run sources on every engine.
// Beside the executor, they would put every engine's driver in its users' go.sum.
package executortest
