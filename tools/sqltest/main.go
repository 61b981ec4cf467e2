// Sqltest is the optional workbench for .sqltest and .scaf files.
// Run "go tool sqltest --help" for its commands.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
)

var commands []*cobra.Command

func main() { os.Exit(cli.Main(commands...)) }
