//go:build sqltest_deps

package main

// This file is never built. "go get -tool" and "go mod tidy" look at every
// build tag, so it makes them fetch what tests on the default engine will need.

import (
	_ "github.com/go-sqltest/sqltest/sqltest"
	_ "github.com/go-sqltest/sqltest/sqltest/sqlite"
)
