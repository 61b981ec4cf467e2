// Package base makes what a database holds before any setup: it runs migrations, and loads fixtures.
package base
