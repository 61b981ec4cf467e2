package main

import "github.com/go-sqltest/sqltest/tools/internal/format"

func init() { commands = append(commands, format.Command()) }
