package core

import (
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// pages returns the text of the README and the docs, by path.
func pages(t *testing.T) map[string]string {
	names, err := filepath.Glob(filepath.Join(testenv.Root(), "docs", "*.md"))
	require.NoError(t, err)
	texts := map[string]string{}
	for _, name := range append(names, filepath.Join(testenv.Root(), "README.md")) {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		texts[name] = string(text)
	}
	return texts
}

// anchors returns the names that GitHub gives to a page's headings.
func anchors(text string) (names []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(text, -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

// TestTheManualNamesEverySetting keeps the table of settings and the code together.
func TestTheManualNamesEverySetting(t *testing.T) {
	documented := pages(t)[filepath.Join(testenv.Root(), "docs", "settings.md")]
	read := regexp.MustCompile(`"(SQLTEST_[A-Z0-9_]*[A-Z])"`)
	found := 0
	for _, folder := range []string{"sqltest", "fixtures"} {
		err := filepath.WalkDir(filepath.Join(testenv.Root(), folder), func(name string, _ fs.DirEntry, err error) error {
			if filepath.Base(name) == "testkit" {
				return filepath.SkipDir // It serves our own tests.
			}
			if err != nil || filepath.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
				return err
			}
			code, err := os.ReadFile(name)
			for _, m := range read.FindAllSubmatch(code, -1) {
				found++
				if setting := string(m[1]); !slices.Contains(internalSettings, setting) {
					// Contains would print the whole manual.
					isDocumented := strings.Contains(documented, "`"+setting)
					assert.True(t, isDocumented, "%s reads %s", name, setting)
				}
			}
			return err
		})
		require.NoError(t, err)
	}
	assert.NotZero(t, found)
}

// internalSettings are only for the processes and containers that we start.
var internalSettings = []string{"SQLTEST_UNSAVED", "SQLTEST_PASSWORD"}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	link, texts := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), pages(t)
	for name, text := range texts {
		for _, m := range link.FindAllStringSubmatch(text, -1) {
			target := name
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(name), m[1])
			}
			_, err := os.Stat(target)
			assert.NoError(t, err, name)
			if m[2] != "" {
				assert.Contains(t, anchors(texts[target]), m[2], "%s: %s", name, m[0])
			}
		}
	}
}

// writeSources writes the whole sources that the docs show for an engine, and returns their names.
// Those for other engines must at least load.
func writeSources(t *testing.T, m *testenv.Module, engine string) (names []string) {
	for page, text := range pages(t) {
		for i, block := range regexp.MustCompile("(?s)```(sqltest|scaf)\n(.*?)```").FindAllStringSubmatch(text, -1) {
			name := fmt.Sprintf("%s%d.%s", strings.TrimSuffix(filepath.Base(page), ".md"), i, block[1])
			file, err := plan.Overlay{filepath.Join(m.Dir, name): []byte(block[2])}.Load(m.Dir, name, plan.Options{})
			require.NoError(t, err)
			if slices.Equal(file.Engines(), []string{engine}) {
				m.Write(name, block[2])
				names = append(names, name)
			}
		}
	}
	require.NotEmpty(t, names)
	return names
}

// checkSources runs what writeSources writes.
func checkSources(t *testing.T, m *testenv.Module, engine string) {
	out, status := m.Run(append([]string{testenv.Tool(t, "sqltest"), "run"}, writeSources(t, m, engine)...)...)
	assert.Zero(t, status, out)
	assert.Regexp(t, `PASS \d+ passed, 0 failed, 0 errors, 0 skipped`, out)
}

// TestTheReadmeAsANewUser does what the README says, and runs the sources that the docs show.
func TestTheReadmeAsANewUser(t *testing.T) {
	if testing.Short() {
		t.Skip("installs sqltest")
	}
	// Some proxies refuse a question about a module that they do not have, so the commands must ask none.
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/go-sqltest") {
			http.Error(w, "refused", http.StatusForbidden)
			return
		}
		http.NotFound(w, r)
	}))
	defer proxy.Close()
	m := testenv.BareModule(t)
	m.Env = append(m.Env, "GOPROXY="+proxy.URL+","+strings.TrimSpace(m.Go("env", "GOPROXY")))
	r := newReader(t, m, "app")
	m.Go("mod", "init", "example.com/app")
	r.follow("README.md")
	m.Go("mod", "tidy", "-diff")
	checkSources(t, m, "sqlite")

	// The tidy module has no driver for another engine.
	before := m.Read("go.mod") + m.Read("go.sum")
	require.NotContains(t, m.Read("go.mod"), "tursogo")
	out, _ := m.Run(testenv.Tool(t, "sqltest"), "run", "--backend", "turso", "example.sqltest")
	assert.Contains(t, out, "1 passed")
	assert.Equal(t, before, m.Read("go.mod")+m.Read("go.sum"))
}
