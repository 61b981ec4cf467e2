package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/build"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
)

// go generate lists a package's files before it runs a directive, and stops
// altogether at one that is then gone. So an orphan that it has yet to read is
// emptied instead, and the last of those gets a copy of the running directive.
// When go generate comes to that, the generator runs again and removes them.

const emptiedMark = "// Its source is gone. go generate removes this file."

// emptyUnread empties the orphans that go generate has yet to read, and returns the others.
func emptyUnread(orphans []string) (others []string, err error) {
	directive := runningDirective()
	var unread []string
	for _, name := range orphans {
		if directive != "" && isUnread(name) {
			unread = append(unread, name)
		} else {
			others = append(others, name)
		}
	}
	for _, name := range unread {
		o, _, readErr := layout.ReadOutput(".", name)
		text := fmt.Sprintf("%s\n%s\n\npackage %s_test\n", o.Header(), emptiedMark, strings.TrimSuffix(os.Getenv("GOPACKAGE"), "_test"))
		if name == slices.Max(unread) {
			text += "\n" + directive + "\n"
		}
		if readErr == nil {
			readErr = o.Save(".", []byte(text))
		}
		err = errors.Join(err, readErr)
	}
	return others, err
}

// runningDirective returns the //go:generate line that has started the generator, or "".
func runningDirective() string {
	text, _ := os.ReadFile(os.Getenv("GOFILE")) // there is none outside go generate
	lines := strings.Split(string(text), "\n")
	number, _ := strconv.Atoi(os.Getenv("GOLINE"))
	// A line that starts a script may do more than run the generator.
	if number < 1 || number > len(lines) || !strings.Contains(lines[number-1], "sqltestgen") {
		return ""
	}
	return strings.TrimSpace(lines[number-1])
}

// isUnread reports whether go generate will still come to a generated file.
// It takes the external tests last, by name.
func isUnread(name string) bool {
	current := os.Getenv("GOFILE")
	if strings.HasSuffix(os.Getenv("GOPACKAGE"), "_test") && name < current {
		return false
	}
	target := build.Default
	target.BuildTags = []string{"generate"}
	for flag := range strings.FieldsSeq(os.Getenv("GOFLAGS")) {
		if tags, ok := strings.CutPrefix(strings.TrimLeft(flag, "-"), "tags="); ok {
			target.BuildTags = append(target.BuildTags, strings.Split(tags, ",")...)
		}
	}
	listed, _ := target.MatchFile(".", name)
	// go generate does not pass on its -tags. It had some if the directive's own file needs them.
	untagged, _ := target.MatchFile(".", current)
	return listed || !untagged
}

func isEmptied(name string) bool {
	if _, generated, _ := layout.ReadOutput(".", name); !generated {
		return false
	}
	text, _ := os.ReadFile(name) // it has just been read
	return bytes.Contains(text, []byte("\n"+emptiedMark))
}

// removeEmptied removes the emptied files that go generate has read when it is at last.
func removeEmptied(last string) error {
	outputs, err := layout.Outputs(".")
	for _, o := range outputs {
		if o.File <= last && isEmptied(o.File) {
			err = errors.Join(err, os.Remove(o.File))
		}
	}
	return err
}
