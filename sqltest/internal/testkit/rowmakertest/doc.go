// Package rowmakertest holds the tests of package rowmaker, which need every engine.
package rowmakertest
