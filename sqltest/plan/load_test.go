package plan_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// loadFiles writes pairs of a name and a text, in which ´ stands for a backtick, and loads the first.
func loadFiles(t testing.TB, files ...string) (*plan.File, error) {
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		name := filepath.Join(dir, files[i])
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
		require.NoError(t, os.WriteFile(name, []byte(strings.ReplaceAll(files[i+1], "´", "`")), 0o644))
	}
	return plan.Load(dir, files[0], plan.Options{})
}

func mustLoad(t testing.TB, files ...string) *plan.File {
	file, err := loadFiles(t, files...)
	require.NoError(t, err)
	return file
}

func caseNames(file *plan.File) []string {
	var names []string
	for n := range file.Root.Cases() {
		var parts []string
		for _, level := range n.Path()[1:] {
			parts = append(parts, level.Name)
		}
		names = append(names, strings.Join(parts, "/"))
	}
	return names
}

var marker = regexp.MustCompile(`«([^»]*)»`)

// assertFaults takes a source in which «TEXT» stands where a diagnostic that holds TEXT must, and no other.
func assertFaults(t *testing.T, name, marked string, others ...string) {
	t.Helper()
	var places, texts []string
	for {
		at := marker.FindStringSubmatchIndex(marked)
		if at == nil {
			break
		}
		lines := strings.Split(marked[:at[0]], "\n")
		places = append(places, fmt.Sprintf("%s:%d:%d", name, len(lines), len([]rune(lines[len(lines)-1]))+1))
		texts, marked = append(texts, marked[at[2]:at[3]]), marked[:at[0]]+marked[at[1]:]
	}
	_, err := loadFiles(t, append([]string{name, marked}, others...)...)
	var faults plan.Diagnostics
	if !assert.ErrorAs(t, err, &faults, marked) || !assert.Len(t, faults, len(places), "%s\n%v", marked, err) {
		return
	}
	for i, fault := range faults {
		assert.Equal(t, places[i], fmt.Sprintf("%s:%d:%d", fault.Path, fault.Line, fault.Column), "%s\n%v", marked, fault)
		assert.Contains(t, fault.Message, texts[i], marked)
	}
}

const memory = "@database :memory:\n"

func TestSQLTestDiagnostics(t *testing.T) {
	for _, marked := range []string{
		"«names no database»test a { x } expect {}",
		"@database :memory: «do not mix»@database :default:",
		"@database :default:\n«cannot have setups»setup s { x }",
		"«cannot be readonly»@database :memory: readonly",
		"@database «expected a database»:memory",
		"@database :default: «needs a database that starts empty»@migrations go:m",
		memory + "«cannot read the migrations»@migrations nowhere",
		memory + "«did you mean \"test\"»tset a { x }\nexpect {}\n«has no expect»test b { x }\ntest c { x } expect {}",
		memory + "«did you mean \"@setup\"»@setpu a\ntest a { x } expect {}",
		memory + "setup shop {}\n@setup «did you mean \"shop\"»shpo test a { x } expect {}",
		memory + "test a { x } expect {}\n«already defined at line 2»test a { x } expect {}",
		memory + "test a «no closing }»{ '{' }\nexpect {}",
		memory + "test a { x } expect «did you mean \"unordered\"»unorderd {}",
		memory + "test a { x } expect pattern {«missing closing )»(}",
		memory + "test a { x } expect {} «already an expect»expect {}",
		memory + "test a { x } «for the other backends»expect @cli {}",
		memory + "test a { x } expect {}«expected a test»}",
		memory + "test «expected the test's name»1a { x } expect {}",
		memory + "«must be followed by the case»@skip \"x\"",
		memory + "@skip «straight quotes»“x”\ntest a { x } expect {}",
		memory + "@timeout «not a time limit»5\ntest a { x } expect {}",
		memory + "@requires «unknown capability»triggers \"x\" test a { x } expect {}",
		memory + "@backend «did you mean \"sqlite\"»sqllite test a { x } expect {}",
		memory + "@concurrent «from 1 to 1000»0 test a { x } expect {}",
		memory + "«applies to a matrix»@var v { 1 } test a { x } expect {}",
		memory + "scenario s { «nothing collects»on a { x } blocks }",
		memory + "scenario s { «no blocked step»await a }",
		memory + "# é«is not UTF-8»\xe9\n",
	} {
		assertFaults(t, "a.sqltest", marked)
	}
}

func TestScafDiagnostics(t *testing.T) {
	const q = "query Q ´x´\n"
	others := []string{
		"lib.scaf", "query Add ´x´", "two.a.scaf", "", "two.b.scaf", "",
		"q.sql", "-- name: Books :many\nSELECT 1;",
	}
	for _, marked := range []string{
		q + "«did you mean \"Q\"»q {}",
		q + "query «already defined»Q ´y´",
		q + "query R «no closing backtick»´y",
		q + "«must stand in a scope»test 'x' {}",
		q + "Q «has no closing }»{\n  test 'x' {}\n",
		q + "Q {\n  «did you mean \"test\"»tset 'x' {\n    a: 1\n  }\n  test 'y' {\n    a: «not a value»yes\n    b: «not a number»12ab\n    «expected \":\"»c 1\n  }\n}",
		q + "Q { test 'x' { a: «does not fit in 64 bits»9223372036854775808 } }",
		q + "Q { test 'x' { a: [1 «expected \",\"»2] } }",
		q + "Q { test 'x' { $a: 1 «already has another value»$a: 2 } }",
		q + "Q { test 'x' { assert { a «malformed expression»b } } }",
		q + "Q { test 'x' { assert { 'é' == «did you mean \"len\"»lenn(a) } } }",
		q + "Q { test 'x' { assert «unknown query»R() { a } } }",
		q + "Q { test 'x' { a: 1 «cannot also expect»expect error '' } }",
		q + "Q { «must be followed by»@skip 'x' }",
		q + "Q { «belongs at the top»@isolation none\n}",
		"@isolation «did you mean \"shared\"»shard",
		"«there is no nowhere.scaf»import 'nowhere'",
		"«could be two.a.scaf or two.b.scaf»import 'two'",
		"«import cycle: a.scaf imports a.scaf»import 'a'",
		"import 'lib' «is taken»import lib 'two.a'",
		"import 'lib' setup «has no setup of its own»lib",
		"import 'lib' setup «did you mean \"lib\"»lbi.Add()",
		"import 'lib' setup «unknown query \"Ad\" in module lib»lib.Ad()",
		"query «did you mean \"Books\"»Book from 'q.sql'",
		"query Book from «cannot read none.sql»'none.sql'",
		"@database :neo4j: @isolation «only one»fresh " + q + "Q {}",
		"@database :neo4j: @isolation «no savepoints»savepoint " + q + "Q {}",
		"@database :mysql: @isolation «commits it»savepoint " + q + "Q { setup ´CREATE TABLE t (a INT)´ }",
		"@isolation shared " + q + "Q { «outside the transaction»setup go:x }",
	} {
		assertFaults(t, "a.scaf", marked, others...)
	}
}

func TestFaultsInOtherFilesHaveTheirOwnPlace(t *testing.T) {
	_, err := loadFiles(t, "d/a.scaf", "import '../b' @migrations m query Q ´x´ Q {}", "b.scaf", "\nquery", ".scaf.yaml", "\npostgres: hunter2",
		"d/m/1.sql", "-- +goose Down\n", "d/m/2_code.go", "")
	require.Error(t, err)
	assert.Regexp(t, `^\.scaf\.yaml:2:1: bad configuration.*\nb\.scaf:2:6: expected the query's name.*\nd/a\.scaf:1:15: .*written in Go`, err.Error())
	assert.NotContains(t, err.Error(), "hunter")
}

func TestLimits(t *testing.T) {
	for want, files := range map[string][]string{
		"past the limit of 256 MiB": {"a.sqltest", memory + "test a { {{repeat:99999:{{repeat:99999:x}}}} } expect {}"},
		"more combinations":         {"a.sqltest", memory + "@var a { {{repeat:200:|}} } @var b { {{repeat:200:|}} } matrix m { x }"},
		"braces nest deeper":        {"a.sqltest", memory + "setup s " + strings.Repeat("{", 20_000) + strings.Repeat("}", 20_000)},
		"macros nest deeper":        {"a.sqltest", memory + "setup s {" + strings.Repeat("{{repeat:1:", 300) + strings.Repeat("}}", 300) + "}"},
		"larger than the limit":     {"a.sqltest", strings.Repeat("\n", 64<<20+1)},
		"too many errors":           {"a.sqltest", strings.Repeat("@x\n", 100_000)},
		"groups nest deeper":        {"a.scaf", "Q {" + strings.Repeat("group '' {", 100_000)},
		"values nest deeper":        {"a.scaf", "Q { test '' { a: " + strings.Repeat("[", 100_000)},
		"past the limits of 64 KiB": {"a.scaf", "Q { test '' { assert { " + strings.Repeat("!", 100_000) + "a } } }"},
	} {
		_, err := loadFiles(t, files...)
		assert.ErrorContains(t, err, want)
	}
}

// meaning is all of a plan that decides its results, with the lines that failures name.
func meaning(file *plan.File) string {
	var out strings.Builder
	for n := range file.Root.Cases() {
		fmt.Fprintln(&out, n.Name, n.Pos.Line(), len(n.Setups), n.Database.Written, n.Case.Timeout)
		for _, step := range n.Case.Steps {
			fmt.Fprintln(&out, strings.Fields(step.SQL), len(step.Args))
			for _, check := range step.Checks {
				switch c := check.(type) {
				case model.Output:
					fmt.Fprintf(&out, "%q\n", c.Lines)
				case model.Column:
					fmt.Fprintln(&out, c.Name, model.Literal(c.Want))
				case model.Assert:
					fmt.Fprintln(&out, c.Expr)
				}
			}
		}
	}
	return out.String()
}

const (
	sampleSQLTest = memory + `# é
setup s {
    CREATE TABLE t (a);
}

@setup s
@timeout 2s
test a {
    SELECT 'é', NULL;
}
expect {
    é|

    😀
}
`
	sampleScaf = `// é
query Q ´
    SELECT $a
´

Q {
    test "é" {
        $a: [1, "😀"]
        b: {c: -1.5}
        assert { a > 1; b < 2 }
    }
}
`
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	wide := func(s string, high int) string {
		var out []byte
		for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(s, "´", "`"))) {
			out = append(out, byte(unit>>(8-high)), byte(unit>>high))
		}
		return string(out)
	}
	for ext, text := range map[string]string{".sqltest": sampleSQLTest, ".scaf": sampleScaf} {
		want := meaning(mustLoad(t, "a"+ext, text))
		require.NotEmpty(t, want)
		for name, saved := range map[string]string{
			"BOM":             "\uFEFF" + text,
			"UTF-16LE":        wide("\uFEFF"+strings.ReplaceAll(text, "\n", "\r\n"), 8),
			"UTF-16BE":        wide("\uFEFF"+text, 0),
			"CRLF":            strings.ReplaceAll(text, "\n", "\r\n"),
			"CR":              strings.ReplaceAll(text, "\n", "\r"),
			"tabs":            strings.ReplaceAll(text, "    ", "\t"),
			"trailing spaces": strings.ReplaceAll(text, "\n", " \t\n"),
			"no last newline": strings.TrimSpace(text),
		} {
			assert.Equal(t, want, meaning(mustLoad(t, "A"+strings.ToUpper(ext), saved)), name)
		}
		_, err := loadFiles(t, "a"+ext, wide(text, 8))
		assert.ErrorContains(t, err, "UTF-16 without a byte-order mark")
	}
}

func TestNamesAreUnique(t *testing.T) {
	assert.Equal(t, []string{"Q/a_b", "Q/a_b_3", "Q/a_b_2", "Q/a_b_4", "Q/_", `Q/"(тест)"`, "Q_2/a"}, caseNames(mustLoad(t, "a.scaf",
		`query Q ´x´ Q { test "a b" {} test "a/b" {} test "a_b_2" {} test "a b" {} test "" {} test '"(тест)"' {} } Q { test "a" {} }`)))
	assert.Equal(t, []string{"memory/m[a-b][none]", "memory/m[a-b][1]", "memory/m[a-b][none]_2", "memory/m[a-b][1]_2"},
		caseNames(mustLoad(t, "a.sqltest", memory+"@var x { A + B | a - b } @var xy { | 1 } matrix m { $x$xy }")))
}

func TestWhomATimeoutServes(t *testing.T) {
	const cases = "test a { x } expect {}\ntest b { x } expect {}"
	for text, want := range map[string][]time.Duration{
		memory + "@timeout 1s\n\n" + cases:                {time.Second, time.Second},
		memory + "@timeout 1s\n" + cases:                  {time.Second, time.Second},
		memory + "\n@timeout 1s\n" + cases:                {time.Second, 0},
		memory + "\n@timeout 1s\n\n@timeout 2s\n" + cases: {2 * time.Second, time.Second},
	} {
		var got []time.Duration
		for n := range mustLoad(t, "a.sqltest", text).Root.Cases() {
			got = append(got, n.Case.Timeout)
		}
		assert.Equal(t, want, got, text)
	}
}

func TestWhereAScafFileRuns(t *testing.T) {
	for _, c := range []struct{ name, head, config, engine, url string }{
		{"d/a.scaf", "", "generate: {lang: go}", "sqlite", ""},
		{"d/a.cypher.scaf", "", "", "neo4j", ""},
		{"d/a.cypher.scaf", "@database :memory:", "neo4j: {}", "sqlite", ""},
		{"d/a.scaf", "", "neo4j: {uri: 'bolt://h:1', username: u, password: 'p@/', database: d}", "neo4j", "bolt://u:p%40%2F@h:1/d"},
		{"d/a.scaf", "", "dialect: cypher\nconnection: {uri: 'bolt://h'}", "neo4j", "bolt://h"},
		{"d/a.scaf", "", "postgres: {host: h, port: 5, user: u, password: 123, database: d, sslmode: disable}", "postgres", "postgres://u:123@h:5/d?sslmode=disable"},
		{"d/a.scaf", "", "postgres: {uri: 'postgres://u:p@h/d'}", "postgres", "postgres://u:p@h/d"},
	} {
		db := mustLoad(t, c.name, c.head+" query Q ´x´ Q {}", "scaf.yml", c.config).Databases[0]
		assert.Equal(t, [2]string{c.engine, c.url}, [2]string{db.Engine, db.URL}, c.config)
	}
}

func TestInputs(t *testing.T) {
	file := mustLoad(t, "d/a.scaf", "@database :memory: @migrations ../m import 'lib' query Q from 'q' Q {}",
		"d/lib.scaf", "", "d/q/one.sql", "# name: Q :one\nSELECT 1", "m/1.sql", "")
	assert.ElementsMatch(t, []string{"d/a.scaf", "d/lib.scaf", "d/q", "d/q/one.sql", "m", "m/1.sql"}, file.Inputs)
	assert.Equal(t, "SELECT 1", file.Queries[0].SQL)
	assert.True(t, mustLoad(t, "lib.scaf", "query Q ´x´").Library)
}

func TestMigrationsHaveTheFieldsOfTheFirstRelease(t *testing.T) {
	load := func(second string) *plan.File {
		return mustLoad(t, "d/a.sqltest", memory+"@migrations ../m",
			"m/1_a.sql", "-- +goose Up\nCREATE TABLE a (x);\n-- +goose Down\nDROP TABLE a;\n",
			"m/2_b.sql", "-- +goose NO TRANSACTION\n-- +goose Up\n"+second)
	}
	m := load("VACUUM;").Migrations
	assert.Equal(t, "m", m.Dir)
	assert.Nil(t, m.Go)
	require.Len(t, m.Steps, 2)
	assert.Equal(t, "migration 1_a.sql", m.Steps[0].Label)
	assert.Equal(t, "CREATE TABLE a (x);", strings.TrimSpace(m.Steps[0].SQL))
	assert.True(t, m.Steps[0].Atomic)
	assert.False(t, m.Steps[1].Atomic)
	assert.Equal(t, m.Key, load("VACUUM;").Migrations.Key)
	assert.NotEqual(t, m.Key, load("ANALYZE;").Migrations.Key)

	inGo := mustLoad(t, "a.sqltest", memory+"@migrations go:up").Migrations
	assert.Equal(t, "up", inGo.Go.Go)
	assert.Equal(t, "go:up", inGo.Dir)
}
