// Package verifytest tests package verify on each engine. Beside that package, the tests would put every engine into its users' go.sum.
package verifytest
