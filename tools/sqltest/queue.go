package main

import "github.com/go-sqltest/sqltest/tools/internal/spread"

func init() { commands = append(commands, spread.Command()) }
