package main

import "github.com/go-sqltest/sqltest/tools/internal/check"

func init() { commands = append(commands, check.Command()) }
