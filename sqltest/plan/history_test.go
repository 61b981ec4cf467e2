package plan_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// historyDir returns a folder with a source, and a migration at each path.
func historyDir(t *testing.T, name, text string, paths ...string) string {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	for _, path := range paths {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, path)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(dir, path), []byte("SELECT 1;"), 0o644))
	}
	return dir
}

func TestNamesOfVerifiedMigrations(t *testing.T) {
	for _, c := range []struct{ verify, paths, want string }{
		{"down rows", "m/0001_a.up.sql m/0001_a.down.sql", "0001_a/down 0001_a/rows"},
		{"rows since 2", "m/01_a.sql m/02_b.sql m/10_c.sql", "02_b/rows 10_c/rows"},
		{"rows since 0002", "m/01_a.sql m/02_b.sql", "02_b/rows"},
		{"rows after 01_a.sql", "m/01_a.sql m/02_b.sql", "02_b/rows"},
		{"rows after 02", "m/01_a.sql m/02_b.sql", ""},
		{"rows @verify down since m/02_b.sql", "m/01_a.sql m/02_b.sql", "01_a/rows 02_b/rows 02_b/down"},
		{"rows since 1.2", "m/V1__a.sql m/V1_2__b.sql m/R__view.sql", "1_2__b/rows"},
		{"rows since 2024_b", "m/2023_a/up.sql m/2024_b/up.sql", "2024_b/rows"},
		{"rows", "m/1_a.postgres.up.sql m/1_a.sqlite3.up.sql", "1_a/rows"},
		{"rows since teams.sql", "m/schema.sql m/teams.sql", "teams/rows"},
		{"rows @migrations go:seed", "m/1_a.sql", "1_a/rows"},
	} {
		for name, prefix := range map[string]string{"a.sqltest": "memory/verify/", "a.scaf": "verify/"} {
			dir := historyDir(t, name, "@database :memory:\n@migrations m\n@verify "+c.verify+"\n", strings.Fields(c.paths)...)
			file, err := plan.Load(dir, name, plan.Options{})
			require.NoError(t, err, c)
			var names []string
			for n := range file.Root.Cases() {
				names = append(names, n.TestName(""))
			}
			assert.Equal(t, c.want, strings.ReplaceAll(strings.Join(names, " "), prefix, ""), c)
			assert.False(t, file.Library)
			assert.Empty(t, plan.Warnings(file))
		}
	}
}

func TestFaultsOfHistoryDirectives(t *testing.T) {
	const test = "\ntest a { SELECT 1 } expect { 1 }"
	for text, want := range map[string]string{
		"@verify down":                                                      "2:1: @verify needs the file's migrations",
		"@across 1" + test:                                                  "2:9: @across needs the file's migrations",
		"@migrations m @verify dwon":                                        `2:23: unknown check "dwon" (there are down, rows, locks, compatible); did you mean "down"?`,
		"@migrations m @verify since 1":                                     "2:15: @verify names no check",
		"@migrations m @verify down down":                                   "2:28: the check down is already on, at line 2",
		"@migrations m @verify down since":                                  `2:28: expected a migration's version or file name after "since"`,
		"@migrations m @verify down since 1 rows":                           `2:36: "since" takes one migration`,
		"@migrations m @verify down since 3":                                `2:34: unknown migration "3"; give a version or a file's name (they go from 1_a to 2_b)`,
		"@migrations m n @verify down since 1":                              `2:36: "1" could be m/1_a.sql or n/1_c.sql`,
		"@migrations go:up m @verify down since 2":                          "2:21: @verify runs the migrations one at a time, and the Go migration go:up is in the way",
		"@migrations go:up @verify down":                                    "the Go migration go:up is in the way",
		"@migrations m go:up @across 1.." + test:                            "the Go migration go:up is in the way",
		"@migrations m go:up @across go:up" + test:                          "go:up is a Go migration",
		"@migrations m @across 9" + test:                                    `2:23: unknown migration "9"`,
		"@migrations m @across 1 @across 2" + test:                          "2:25: there is already an @across",
		"@migrations m @across 1":                                           "2:15: @across must be followed by the case",
		"@migrations m @isolation shared @across 1" + test:                  "@across needs a database of its own",
		`@migrations m @accept 1 down "a"`:                                  "2:15: no @verify turns on the check down",
		`@migrations m @verify down @accept 1 down " "`:                     "2:43: say why",
		`@migrations m @verify down @accept 1 dawn "a"`:                     `unknown check "dawn"`,
		`@migrations m @verify down @accept 7 down "a"`:                     `2:36: unknown migration "7"`,
		`@migrations m @verify down since 2 @accept 1 down "a"`:             "does not check 1_a",
		`@migrations m @verify down @accept 1 down "a" @accept 01 down "b"`: "this is already accepted",
		"@migrations m @verify down\ntest verify { SELECT 1 } expect { 1 }": `3:1: the cases of @verify have the name "verify"`,
	} {
		dir := historyDir(t, "a.sqltest", "@database :memory:\n"+text, "m/1_a.sql", "m/2_b.sql", "n/1_c.sql")
		_, err := plan.Load(dir, "a.sqltest", plan.Options{})
		assert.ErrorContains(t, err, want, text)
	}
}

func TestFormatKeepsHistoryDirectives(t *testing.T) {
	for name, texts := range map[string][2]string{
		"a.sqltest": {
			"@database :memory: @migrations m @verify  down   rows since 1 @accept 1  rows \"why\" @across  1.. test a { SELECT 1 } expect { 1 }",
			"@migrations m\n@verify down rows since 1\n@accept 1 rows \"why\"\n\n@across 1..\ntest a {",
		},
		"a.scaf": {
			"@migrations m @verify  down @accept 1  down \"why\" query Q `SELECT 1` Q { @across  1.. test \"a\" {} }",
			"    @across 1..\n    test \"a\" {}",
		},
	} {
		formatted, err := plan.Format(historyDir(t, name, texts[0], "m/1_a.sql"), name, plan.Options{})
		require.NoError(t, err)
		assert.Contains(t, formatted.After, texts[1])
	}
}
