package main

import "github.com/go-sqltest/sqltest/tools/internal/run"

func init() { commands = append(commands, run.Command()) }
