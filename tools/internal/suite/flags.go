package suite

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
)

// GoFlags are a user's flags for go test, with those taken out that we must know of.
type GoFlags struct {
	// Tags has the value of each -tags, and FailFast that of the last -failfast, or "".
	Tags     []string
	FailFast string
	Rest     []string
}

// ReadGoFlags sorts flags, and refuses those with which go test would not give us its results.
func ReadGoFlags(flags []string) (GoFlags, error) {
	var read GoFlags
	for i := 0; i < len(flags); i++ {
		name := FlagName(flags[i])
		_, value, hasValue := strings.Cut(flags[i], "=")
		switch name {
		case "args":
			read.Rest = append(read.Rest, flags[i:]...)
			return read, nil
		case "tags":
			if !hasValue {
				i++
				if i == len(flags) {
					return read, errors.New("-tags needs a value")
				}
				value = flags[i]
			}
			read.Tags = append(read.Tags, value)
			continue
		case "failfast":
			read.FailFast = cmp.Or(value, "true")
			continue
		case "json", "c", "list", "overlay", "C":
			return read, fmt.Errorf("-%s cannot be passed on: use go test itself for that", name)
		}
		read.Rest = append(read.Rest, flags[i])
	}
	return read, nil
}

// GoTest returns how the flags have tests built and run.
func (f GoFlags) GoTest() *GoTest {
	failFast, _ := strconv.ParseBool(f.FailFast) // Without the flag it is false.
	return &GoTest{Tags: strings.Join(f.Tags, ","), Flags: f.Rest, FailFast: failFast}
}

// FlagName returns the name of a flag for go test, or "" for any other word.
func FlagName(arg string) string {
	if !strings.HasPrefix(arg, "-") {
		return ""
	}
	name, _, _ := strings.Cut(strings.TrimLeft(arg, "-"), "=")
	return strings.TrimPrefix(name, "test.")
}

// HasFlag reports whether a flag is among those for go test.
func HasFlag(flags []string, name string) bool {
	return slices.ContainsFunc(flags, func(arg string) bool { return FlagName(arg) == name })
}

// RewriteNothing returns the variables with which tests leave sources and snapshots as they
// are, whatever the environment says. snapshotMode is the one that was asked for, or "".
func RewriteNothing(snapshotMode string) []string {
	if cmp.Or(snapshotMode, os.Getenv("SQLTEST_SNAPSHOTS")) == "always" {
		snapshotMode = "no"
	}
	if snapshotMode == "" {
		return []string{"SQLTEST_UPDATE="}
	}
	return []string{"SQLTEST_UPDATE=", "SQLTEST_SNAPSHOTS=" + snapshotMode}
}
