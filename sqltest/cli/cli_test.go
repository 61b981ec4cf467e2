package cli

import (
	"math"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

func newEngine(t *testing.T, binary string) engine.Engine {
	t.Setenv("SQLTEST_CACHE_DIR", t.TempDir())
	t.Setenv("SQLTEST_CLI_BINARY", binary)
	return &cliEngine{}
}

// script returns the path of a new shell script.
func script(t *testing.T, name, text string) string {
	if runtime.GOOS == "windows" {
		t.Skip("needs /bin/sh")
	}
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\n"+text+"\n"), 0o700))
	return path
}

func TestAProgramThatIsNoShell(t *testing.T) {
	for binary, want := range map[string]string{
		filepath.Join(t.TempDir(), "missing"):                "install sqlite3, or set SQLTEST_CLI_BINARY",
		script(t, "quiet", "exit 0"):                         "quiet ended unexpectedly: exit status 0",
		script(t, "loud", "echo no such option >&2; exit 3"): "exit status 3\nno such option",
		script(t, "tursodb", "exit 1"):                       "--help: exit status 1",
		// It answers each request with nothing, which would pass for no rows.
		script(t, "mute", `while read -r word rest; do case $word in .print) echo "$rest"; echo "$rest" >&2;; esac; done`): "a form that is not known here",
	} {
		_, err := newEngine(t, binary).Open(t.Context(), engine.Spec{})
		enginecheck.Fault(t, err, want)
	}
}

func TestTraitsFollowTheBinary(t *testing.T) {
	assert.Equal(t, []string{"sqlite"}, newEngine(t, "").Traits().Conditions)
	assert.Equal(t, []string{"turso"}, newEngine(t, "/opt/sqlite/tursodb").Traits().Conditions)
}

func TestLiteralsOfOtherVersions(t *testing.T) {
	row, ok := parseRecord(`unistr('a,''\u000a\\u0041'),9.0e+999,-9.0e+999,x'0A'`)
	require.True(t, ok)
	assert.Equal(t, []engine.Value{
		govalue.Text("a,'\n\\u0041"), sqlitefamily.Real(math.Inf(1)), sqlitefamily.Real(math.Inf(-1)), {Kind: engine.Blob, Text: "\n"},
	}, row)
	for _, bad := range []string{"", "word", "1,", "'open", "X'0'", "word999"} {
		_, ok := parseRecord(bad)
		assert.False(t, ok, bad)
	}
}

func TestComplaintsThatAreNoSQLErrors(t *testing.T) {
	for _, complaint := range []string{"Runtime error near line 3: disk I/O error (10)", "Runtime error near line 3: out of memory (7)", "Error: cannot open \"x\""} {
		_, err := parseComplaint(complaint)
		enginecheck.Fault(t, err, complaint)
	}
}
