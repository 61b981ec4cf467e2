package lsp

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	protocol "github.com/tliron/glsp/protocol_3_16"
)

func (e *editor) labels(name, marked string) []string {
	var list protocol.CompletionList
	e.must("textDocument/completion", e.at(name, marked), &list)
	labels := []string{}
	for _, item := range list.Items {
		labels = append(labels, item.Label)
	}
	return labels
}

func TestCompletionOfHalfWrittenText(t *testing.T) {
	e := inFolder(t, project)
	const (
		setups = "@database :memory:\nsetup stock { SELECT 1 }\n"
		head   = "import \"./seed\"\nquery Find from \"queries.sql\"\nquery By `SELECT $a, :b, '$c'`\n"
	)
	for _, c := range []struct{ name, marked, want, unwanted string }{
		{"a.sqltest", "@da‸", "@database @setup", "test"},
		{"a.sqltest", "@database :‸", ":memory: :postgres:", "schema"},
		{"a.sqltest", "@migrations sc‸", "schema", "doc.go"},
		{"a.sqltest", "@migrations schema/‸", "1_a.sql", "schema"},
		{"a.sqltest", "@migrations schema\n@verify down ‸", "rows since", "1"},
		{"a.sqltest", "@migrations schema\n@verify down since ‸", "1", "rows"},
		{"a.sqltest", "@migrations schema\n@accept 1 ‸", "locks", "since"},
		{"a.scaf", "@migrations schema\n@across ‸", "1", "down"},
		{"a.sqltest", "@requires ‸", "trigger", "test"},
		{"a.sqltest", setups + "@setup ‸\ntest a { SELECT 1 } expect { 1 }", "stock go:prices", "test"},
		{"a.sqltest", setups + "@setup stock te‸", "test scenario", "stock on"},
		{"a.sqltest", setups + "test ‸", "", "test stock"},
		{"a.sqltest", setups + "test a { SELECT 1 }\nexp‸", "expect", "on"},
		{"a.sqltest", setups + "test a { SELECT 1 } expect un‸", "unordered error", "test"},
		{"a.sqltest", setups + "test a { SELECT @‸ } expect { 1 }", "", "@setup"},
		{"a.sqltest", setups + "# @‸", "", "@setup"},
		{"a.sqltest", setups + "scenario a {\n    on a { SELECT 1 }\n    ‸", "on await", "test @setup"},
		{"a.sqltest", setups + "scenario a {\n    aw‸\n}", "await", "test"},
		{"a.sqltest", setups + "gi‸", "given", "on"},
		{"a.sqltest", setups + "given a {\n    blue = team {}\n    task {team_id: ‸}\n}", "blue null", "test <any>"},
		{"a.scaf", head + "given ‸", "", "By query"},
		{"a.scaf", head + "given blue = team {}\ngiven task {team_id: ‸}", "blue null", "By <any>"},
		{"a.scaf", head + "‸", "Find By query @database", "test"},
		{"a.scaf", head + "query ‸", "name", "Find"},
		{"a.scaf", `import "./‸`, "seed.scaf", "query"},
		{"a.scaf", head + "setup ‸", "By seed go:prices", "test"},
		{"a.scaf", head + "setup {\n    ‸\n}", "By seed", "query"},
		{"a.scaf", head + "setup seed.‸", "Add", "By"},
		{"a.scaf", head + "setup seed.Add(‸", "$name", "$a"},
		{"a.scaf", head + "setup By(\n    $a: \"(\",\n    $‸\n)", "$b", "$name"},
		{"a.scaf", head + "By {\n    ‸\n}", "test group @skip", "query @database"},
		{"a.scaf", head + "By {\n    test \"a\" {\n        $‸", "$a $b", "$c $name"},
		{"a.scaf", head + "Find {\n    test \"a\" {\n        $n‸\n    }\n}", "$name", "$a"},
		{"a.scaf", head + "By {\n    test \"a\" {\n        assert ‸\n    }\n}", "Find", "$a"},
		{"a.scaf", head + "By {\n    test \"a\" {\n        expect ‸\n    }\n}", "rows error", "$a"},
		{"a.scaf", head + "By { test \"a‸\" {} }", "", "test"},
	} {
		e.set(c.name, strings.Replace(c.marked, "‸", "", 1))
		labels := e.labels(c.name, c.marked)
		assert.Subset(t, labels, strings.Fields(c.want), c.marked)
		for unwanted := range strings.FieldsSeq(c.unwanted) {
			assert.NotContains(t, labels, unwanted, c.marked)
		}
	}

	e.set("a.sqltest", `@skip "😀" @se`)
	var list struct {
		Items []struct{ TextEdit protocol.TextEdit }
	}
	e.must("textDocument/completion", e.at("a.sqltest", "@se‸"), &list)
	assert.Equal(t, `a.sqltest: @skip "😀" «@se»`, e.show(e.uri("a.sqltest"), list.Items[0].TextEdit.Range))
}

func (e *editor) hover(name, marked string) string {
	var hover struct{ Contents protocol.MarkupContent }
	e.must("textDocument/hover", e.at(name, marked), &hover)
	return hover.Contents.Value
}

func TestHover(t *testing.T) {
	e := inFolder(t, project)
	for _, c := range [][3]string{
		{"books.scaf", "‸Find {", `SELECT name FROM item WHERE.*queries.sql:4`},
		{"books.scaf", "by‸ name", `@migrations schema.*setup seed\n.*seed.Add.*go:prices`},
		{"books.scaf", "as‸sert", `Checks expressions`},
		{"shop.sqltest", "test co‸unts", `@migrations schema.*stock.*INSERT INTO item.*sale.*DELETE FROM item`},
		{"shop.sqltest", "@sk‸ip-if", `@skip-if CONDITION`},
		{"shop.sqltest", "unord‸ered", `in any order`},
		{"shop.sqltest", "o‸n a", `on a connection`},
		{"shop.sqltest", "SELECT co‸unt", `^$`},
	} {
		assert.Regexp(t, "(?s)"+c[2], e.hover(c[0], c[1]))
	}
}
