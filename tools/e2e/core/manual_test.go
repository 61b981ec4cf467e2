package core

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// A reader does what a page of the manual says, and compares what happens with what it shows.
//
// In a "console" block, a line that starts with "$ " is a command, and the lines below it are
// its output, in which "..." stands for any lines. A command must fail if its output shows FAIL,
// and succeed otherwise. A block marked write=FILE, append=FILE or prepend=FILE edits that file.
type reader struct {
	t *testing.T
	// module's folder is the reader's current one.
	module *testenv.Module
}

// newReader moves m into the folder dir of a new one, which has the clone in "sqltest".
func newReader(t *testing.T, m *testenv.Module, dir string) reader {
	home := t.TempDir()
	require.NoError(t, os.Symlink(testenv.Root(), filepath.Join(home, "sqltest")))
	m.Dir = filepath.Join(home, dir)
	require.NoError(t, os.MkdirAll(m.Dir, 0o755))
	bin := filepath.Join(home, "bin")
	require.NoError(t, os.Mkdir(bin, 0o755))
	m.Env = append(m.Env, "GOBIN="+bin, "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	return reader{t, m}
}

// fenced has the paragraph before a block, the block's language, its edit and file, and its text.
var fenced = regexp.MustCompile("(?s)((?:[^\n`][^\n]*\n|`[^`][^\n]*\n)*)\n```(\\w*)(?: (\\w+)=(\\S+))?\n(.*?)```\n")

func (r reader) follow(page string) {
	for _, block := range fenced.FindAllStringSubmatch(r.module.Read(filepath.Join(testenv.Root(), page)), -1) {
		paragraph, language, edit, file, text := block[1], block[2], block[3], block[4], block[5]
		if language == "console" {
			r.session(text)
		}
		if edit == "" {
			continue
		}
		require.Contains(r.t, paragraph, "`"+file+"`", "a block's mark is not shown, so the text must name the file")
		switch edit {
		case "append":
			text = r.module.Read(file) + "\n" + text
		case "prepend":
			text += r.module.Read(file)
		default:
			require.Equal(r.t, "write", edit)
		}
		r.module.Write(file, text)
	}
}

func (r reader) session(text string) {
	for _, step := range regexp.MustCompile(`(?m)^\$ `).Split(text, -1)[1:] {
		command, shown, _ := strings.Cut(step, "\n")
		if dir, ok := strings.CutPrefix(command, "cd "); ok {
			r.module.Dir = filepath.Join(r.module.Dir, dir)
			continue
		}
		output, status := r.module.Run("sh", "-c", command)
		require.Equal(r.t, strings.Contains(shown, "FAIL"), status != 0, "$ %s\nexit status %d\n%s", command, status, output)
		pattern := strings.ReplaceAll(regexp.QuoteMeta(steady(shown)), `\.\.\.`+"\n", `(?:.*\n)*`)
		require.Regexp(r.t, `\A`+pattern+`\z`, steady(output), "$ %s", command)
	}
}

var (
	downloads = regexp.MustCompile(`(?m)^go: (downloading|finding) .*\n`)
	// Whether go test caches a result depends on how long ago its files were written.
	seconds = regexp.MustCompile(`\b\d+\.\d+s\b|\(cached\)`)
	// gap is white space within a line. go test aligns with tabs, and a page with spaces.
	gap = regexp.MustCompile(`(\S)[ \t]+`)
)

// steady takes out of an output what differs from run to run.
func steady(output string) string {
	output = downloads.ReplaceAllString(output, "")
	output = seconds.ReplaceAllString(output, "0s")
	return gap.ReplaceAllString(output, "$1 ")
}
