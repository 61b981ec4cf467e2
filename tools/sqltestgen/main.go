// Sqltestgen turns .sqltest and .scaf files into Go tests. A package runs it with
//
//	//go:generate go tool sqltestgen
//
// Run it with -h for its flags.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/gen"
	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/tools/internal/version"
)

const usage = `usage: sqltestgen [-check] [-engine NAME] [-tags EXPR] [-bench] [-strict] [PATH...]
       sqltestgen -check ./...

Writes a Go test file into the current folder for each .sqltest and .scaf file
in and below it, or for those that the PATHs name. The second form checks every
package below a folder, each as its own //go:generate lines say.

Exit status: 1 if a source is broken or -check finds a difference; 2 for bad usage.

`

func main() { os.Exit(run(os.Args[1:], os.Stderr)) }

func run(args []string, stderr io.Writer) int {
	var d layout.Directive
	flags := flag.NewFlagSet("sqltestgen", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		fmt.Fprint(stderr, usage)
		flags.PrintDefaults()
	}
	check := flags.Bool("check", false, "write nothing, and fail if a generated file is missing, stale or orphaned")
	showVersion := flags.Bool("version", false, "print the version")
	d.Flags(flags)
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	if *showVersion {
		fmt.Println("sqltestgen", version.String())
		return 0
	}
	d.Paths = flags.Args()
	if at := slices.IndexFunc(d.Paths, func(p string) bool { return strings.HasPrefix(p, "-") }); at >= 0 {
		fmt.Fprintf(stderr, "sqltestgen: put %s before the paths\n", d.Paths[at])
		return 2
	}

	c := command{stderr: stderr, check: *check}
	isPattern := func(p string) bool { return strings.HasSuffix(p, "...") }
	switch file := os.Getenv("GOFILE"); {
	case isEmptied(file):
		if err := removeEmptied(file); err != nil {
			c.fail("sqltestgen: %v", err)
		}
	case *check && flags.NFlag() == 1 && len(d.Paths) == 1 && isPattern(d.Paths[0]):
		c.checkTree(filepath.Clean(strings.TrimSuffix(d.Paths[0], "...")), d)
	default:
		c.generate(".", d)
	}
	if c.failed {
		return 1
	}
	return 0
}

type command struct {
	stderr        io.Writer
	check, failed bool
}

func (c *command) fail(format string, args ...any) {
	c.failed = true
	fmt.Fprintf(c.stderr, format+"\n", args...)
}

func (c *command) generate(dir string, d layout.Directive) {
	result, err := gen.Generate(dir, d)
	if err != nil {
		c.fail("sqltestgen: %v", err)
		return
	}
	prefix := ""
	if dir != "." {
		prefix = filepath.ToSlash(dir) + "/"
	}
	for _, fault := range result.Faults {
		c.fail("%s%v", prefix, fault)
	}
	for _, warning := range result.Warnings {
		fmt.Fprintf(c.stderr, "%s%v\n", prefix, warning)
	}
	if c.check {
		for _, line := range result.Stale() {
			c.fail("%s%s: run go generate", prefix, line)
		}
		return
	}
	if len(result.Files)+len(result.Orphans) == 0 {
		fmt.Fprintln(c.stderr, "sqltestgen: found no .sqltest or .scaf file with tests")
	}
	result.Orphans, err = emptyUnread(result.Orphans)
	if err := errors.Join(err, result.Write()); err != nil {
		c.fail("%v", err)
	}
	if lacksSums(dir, result.Files) {
		fmt.Fprintln(c.stderr, "sqltestgen: the generated tests import packages that go.mod or go.sum lacks: run go mod tidy")
	}
}

// checkTree checks each package in and below root. If none has a directive, d stands for one.
func (c *command) checkTree(root string, d layout.Directive) {
	checked := false
	for folder := range layout.Walk(root, layout.Packages) {
		directives, err := layout.Directives(folder.Path)
		for _, own := range directives {
			checked = true
			c.generate(folder.Path, own)
		}
		if err := cmp.Or(folder.Err, err); err != nil {
			c.fail("sqltestgen: %v", err)
			return
		}
	}
	if !checked {
		c.generate(".", d)
	}
}
