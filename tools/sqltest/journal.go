package main

import "github.com/go-sqltest/sqltest/tools/internal/journalcmd"

func init() { commands = append(commands, journalcmd.Commands()...) }
