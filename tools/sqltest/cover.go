package main

import "github.com/go-sqltest/sqltest/tools/internal/cover"

func init() { commands = append(commands, cover.Command()) }
