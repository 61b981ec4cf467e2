//go:build integration

package oracle

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

// A generator writes a random folder of migrations. About half of them have something that a tool refuses.
type generator struct {
	*rand.Rand
	engine string
	files  fstest.MapFS
	// made counts the things that have a name.
	made int
}

type statement struct {
	sql string
	// needsBlock says that a line within it ends in a semicolon.
	needsBlock bool
}

// undo is every down migration. It leaves a row where a tool takes it for a part of the up.
const undo = "INSERT INTO log (note) VALUES ('down');\n"

func (g *generator) folder(t *testing.T, tool migrator) string {
	g.files = fstest.MapFS{}
	key := map[string]string{"postgres": "serial", "sqlite": "integer"}[g.engine]
	tool.write(g, 1, []statement{{sql: "CREATE TABLE log (id " + key + " PRIMARY KEY, note text);"}})
	for version := range 2 + g.IntN(2) {
		statements := make([]statement, 1+g.IntN(4))
		for i := range statements {
			statements[i] = g.statement()
		}
		tool.write(g, version+2, statements)
	}
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, g.files))
	t.Cleanup(func() {
		for _, name := range slices.Sorted(maps.Keys(g.files)) {
			if t.Failed() {
				t.Logf("-- %s --\n%s", name, g.files[name].Data)
			}
		}
	})
	return dir
}

func (g *generator) add(name, text string) { g.files[name] = &fstest.MapFile{Data: []byte(text)} }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

// mostly returns usual, but for one time in n.
func (g *generator) mostly(n int, usual string, others ...string) string {
	if g.oneIn(n) {
		return g.pick(others...)
	}
	return usual
}

func (g *generator) statement() statement {
	g.made++
	forms := []string{
		"CREATE TABLE t# (\n  id int, -- the key; no other\n\n-- at the margin\n  name text DEFAULT ';'\n);",
		"INSERT INTO log (note) VALUES ('a;b #');",
		"INSERT INTO log (note) VALUES ('one'); INSERT INTO log (note) VALUES ('two'); -- both",
		"INSERT INTO log (note) VALUES ('first\n\n-- second\n  \nthird');",
		"INSERT INTO log (note) VALUES ('first;\nsecond');",
	}
	if g.engine == "postgres" {
		forms = append(forms,
			"CREATE FUNCTION f#() RETURNS int LANGUAGE plpgsql AS $$\nBEGIN\n  PERFORM 1;\n\n-- why\n  RETURN #;\nEND $$;",
			"SET lock_timeout = '#s';",
			"SET LOCAL lock_timeout = '#min';",
			"INSERT INTO log (note) VALUES (current_setting('lock_timeout'));",
			"SET LOCAL lock_timeout = '#h'; INSERT INTO log (note) VALUES (current_setting('lock_timeout'));",
			g.mostly(3, "CREATE INDEX i# ON log (note);", "CREATE INDEX CONCURRENTLY i# ON log (note);", "LOCK TABLE log;", "BEGIN; LOCK TABLE log; COMMIT;"))
	} else {
		forms = append(forms, "CREATE TRIGGER g# AFTER DELETE ON log\nBEGIN\n  SELECT 1;\n\n-- why\n  SELECT #;\nEND;",
			g.mostly(4, "SELECT #;", "VACUUM;", "BEGIN; SELECT #; COMMIT;"))
	}
	sql := strings.ReplaceAll(g.pick(forms...), "#", fmt.Sprint(g.made))
	return statement{sql: sql, needsBlock: strings.Contains(sql, ";\n")}
}

// gap returns what stands between two statements.
func (g *generator) gap() string {
	return g.mostly(3, "", "\n", "\n", "-- a note;\n", "-- it's a note\n", g.mostly(3, "\n", "  -- a note\n", "  \n", "/* a note */\n", "/* a note;\n  */\n"))
}

// script returns the statements with separator after each.
func (g *generator) script(statements []statement, separator func() string) string {
	var text strings.Builder
	for _, s := range statements {
		text.WriteString(g.gap() + s.sql + "\n" + separator())
	}
	return text.String()
}

func nothing() string { return "" }

// marked returns the sections of goose and sql-migrate, whose marks start with prefix.
func (g *generator) marked(prefix, upOption string, statements []statement) string {
	mark := func(word, option string) string {
		line := g.mostly(40, prefix, " "+prefix, strings.Replace(prefix, " ", "", 1), strings.ToUpper(prefix))
		return line + g.mostly(20, word, strings.ToLower(word), strings.ToUpper(word)) + option + "\n"
	}
	text := g.mostly(8, "", "-- a title\n", "\n", "/* a title */\n") + mark("Up", upOption)
	for len(statements) > 0 {
		count := 1
		if statements[0].needsBlock && !g.oneIn(8) || g.oneIn(6) {
			count += g.IntN(len(statements))
			text += mark("StatementBegin", "") + g.script(statements[:count], nothing) + mark("StatementEnd", "")
		} else {
			text += g.script(statements[:count], nothing)
		}
		statements = statements[count:]
	}
	return text + g.mostly(20, "", "SELECT 1\n") + g.gap() + mark("Down", "") + g.mostly(30, undo, "SELECT 1")
}

func writeGoose(g *generator, version int, statements []statement) {
	text := g.mostly(3, "", "-- +goose NO TRANSACTION\n", "-- +goose no transaction\n") + g.marked("-- +goose ", "", statements)
	g.add(fmt.Sprintf("%d_step.sql", version*4), text)
}

func writeSQLMigrate(g *generator, version int, statements []statement) {
	option := g.mostly(3, "", " notransaction", " notransaction", " NoTransaction", " other notransaction")
	g.add(fmt.Sprintf("%d-step.sql", version*4), g.marked("-- +migrate ", option, statements))
}

func writeGolangMigrate(g *generator, version int, statements []statement) {
	g.add(fmt.Sprintf("%d_step.up.sql", version*4), g.script(statements, nothing))
	g.add(fmt.Sprintf("%d_step.down.sql", version*4), undo)
}

func writeTern(g *generator, version int, statements []statement) {
	text := g.mostly(3, "", "---- tern: disable-tx ----\n", "---- tern: disable-tx ----\n", "---- tern: disable-tx ---- please\n") + g.script(statements, nothing)
	text += g.mostly(4, "", `{{ if eq .unset "x" }}`+undo+"{{ end }}\n", `{{ if not .unset }}`+undo+"{{ end }}\n")
	g.add(fmt.Sprintf("%03d_step.sql", version), text+"---- create above / drop below ----\n"+undo)
}

func writeAtlas(g *generator, version int, statements []statement) {
	header, separator := "", nothing
	if g.oneIn(3) {
		delimiter := g.pick(`\n\n`, "//", `\n-- end\n`)
		header = "-- atlas:delimiter " + delimiter + "\n"
		separator = func() string { return g.mostly(4, strings.ReplaceAll(delimiter, `\n`, "\n")+"\n", "") }
	}
	header += g.mostly(2, "", "-- atlas:txmode none\n")
	if version == 1 && g.oneIn(2) {
		g.add("0_before.sql", "CREATE TABLE early (id int);\n")
		header += "-- atlas:checkpoint\n"
	}
	g.add(fmt.Sprintf("%d_step.sql", version), header+g.mostly(3, "\n", "")+g.script(statements, separator))
}

func writePop(g *generator, version int, statements []statement) {
	name := fmt.Sprintf("2024010100000%d_step", version)
	if version == 1 {
		g.add(name+".postgres.up.sql", g.script(statements, nothing))
		return
	}
	name = g.mostly(3, "", "billing/") + name
	dialect := g.mostly(2, "", ".postgres", ".pg", ".mysql", ".oracle")
	text := g.script(statements, nothing) + g.mostly(8, "", "INSERT INTO log (note) VALUES ('{{1}}');", "INSERT INTO log (note) VALUES ('{{1,2}}');")
	if dialect != "" {
		text += g.mostly(2, "", "INSERT INTO log (note) VALUES ('{{ .Dialect }}');")
		g.add(name+".up.sql", "INSERT INTO log (note) VALUES ('for any');")
	}
	g.add(name+dialect+".up.sql", text)
	g.add(name+".down.sql", undo)
}

func writeBun(g *generator, version int, statements []statement) {
	name := fmt.Sprintf("2024010100000%d_step", version)
	if version == 1 {
		name += ".tx"
	} else {
		name = g.mostly(4, "", "billing/") + name + g.mostly(2, "", ".tx")
	}
	g.add(name+".up.sql", g.script(statements, func() string {
		return g.mostly(2, "", g.mostly(12, "--bun:split\n", "--bun:Split\n", "--bun:split \n", "-- bun:split\n"))
	}))
	g.add(name+".down.sql", undo)
}
