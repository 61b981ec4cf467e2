//go:build integration

package layouts

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

var recipe = regexp.MustCompile(`(?ms)^\tfunc init\(\) \{$.*?^\t\}$`)

// The lines of each refusal must compile as they are shown, and those for sqitch run it.
func TestTheLinesOfARefusalRunTheTool(t *testing.T) {
	t.Parallel()
	app := testenv.NewModule(t)
	app.Env = []string{"SQITCH_FULLNAME=Test", "SQITCH_EMAIL=test@example.com"}
	for name, text := range map[string]string{
		"sqitch/sqitch.conf":            "[core]\n\tengine = pg\n",
		"sqitch/sqitch.plan":            "%syntax-version=1.0.0\n%project=shop\n\ntables 2024-01-01T00:00:00Z Test <test@example.com>\nrows 2024-01-02T00:00:00Z Test <test@example.com>\n",
		"sqitch/deploy/tables.sql":      "CREATE TABLE shop (n int);\n",
		"sqitch/deploy/rows.sql":        "INSERT INTO shop VALUES (7);\n",
		"liquibase/1.sql":               "--liquibase formatted sql\n--changeset a:1 dbms:oracle\nSELECT 1;\n",
		"graphile/current.sql":          "",
		"graphile/committed/000001.sql": "SELECT 1;\n",
		"flyway/V1__a.java":             "",
	} {
		app.Write(name, text)
	}
	const test = "\ntest deployed { SELECT n FROM shop } expect { 7 }\n"
	app.Write("a.sqltest", "@database :postgres:\n@migrations sqitch/deploy liquibase graphile flyway"+test)
	output, status := app.Run(testenv.Tool(t, "sqltestgen"))
	require.Equal(t, 1, status, output)
	recipes := recipe.FindAllString(output, -1)
	require.Len(t, recipes, 4, output)

	code := "package app\n\nimport (\n\"context\"\n\"fmt\"\n\"net/url\"\n\"os\"\n\"os/exec\"\n\n\"github.com/go-sqltest/sqltest/sqltest\"\n)\n"
	for i, lines := range recipes {
		if !strings.Contains(lines, `"sqitch"`) {
			lines = strings.Replace(lines, `SetupURL("`, `SetupURL("`+strings.Repeat("un", i+1), 1)
		}
		code += lines + "\n"
	}
	app.Write("migrate_test.go", code)
	app.Write("a.sqltest", "@database :postgres:\n@migrations go:migrate"+test)
	output, status = app.Run(testenv.Tool(t, "sqltestgen"))
	require.Zero(t, status, output)
	results := app.Test("-vet=off", ".")
	require.Zero(t, results.Status, results.Output)
	assert.Equal(t, "pass", results.Tests["TestSQL_A/postgres/deployed"].Action)
}
