package lsp

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// answersFor returns all that the server says about one source, as JSON.
func answersFor(t *testing.T, capabilities string) string {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "q.sql"), []byte("-- name: Empty :one\n"), 0o644))
	e := newEditorWith(t, dir, capabilities)
	e.set("a.sqltest", "@database :memory:\nsetup spare { SELECT 2; }\ntest one { SELECT 1; }\nexpect { 1 }\n")
	e.set("b.scaf", "query * from \"q.sql\"\n")
	answers := []any{e.offered, e.published("a.sqltest"), e.published("b.scaf")}
	inCase := e.at("a.sqltest", "test o‸ne")
	inCase["range"] = object{"start": inCase["position"], "end": inCase["position"]}
	for _, question := range []struct {
		method string
		params object
	}{
		{"hover", e.at("a.sqltest", "setup sp‸are")},
		{"completion", e.at("a.sqltest", "@data‸base")},
		{"completion", e.at("a.sqltest", "@database ‸:memory:")},
		{"documentSymbol", e.document("a.sqltest")},
		{"codeLens", e.document("a.sqltest")},
		{"codeAction", inCase},
	} {
		var answer json.RawMessage
		e.must("textDocument/"+question.method, question.params, &answer)
		answers = append(answers, answer)
	}
	text, err := json.Marshal(answers)
	require.NoError(t, err)
	return string(text)
}

func TestAnEditorGetsOnlyWhatItSupports(t *testing.T) {
	// An early protocol had a boolean here.
	rich, bare := answersFor(t, modern), answersFor(t, `{"textDocument": {"publishDiagnostics": {"tagSupport": true}}}`)
	for _, optional := range []string{
		`"markdown"`, "```", `"kind":20`, "selectionRange", `{"title":"Run one","command":{`, `"title":"update`, "prepareProvider", "relatedInformation", `"tags"`,
	} {
		assert.Contains(t, rich, optional)
		assert.NotContains(t, bare, optional)
	}
	for _, instead := range []string{
		`{"kind":"plaintext","value":"SELECT 2;\na.sqltest:2"}`, `"name":"one","kind":6,"location"`, `{"title":"Run one","command":"sqltest.run"`, `"renameProvider":true`,
	} {
		assert.Contains(t, bare, instead)
	}
}

func TestNoUpdateRunsForAnEditorThatTakesNoEdits(t *testing.T) {
	e := newEditorWith(t, t.TempDir(), "{}")
	e.set("a.sqltest", "@database :memory:\ntest one { SELECT 1; }\nexpect { 2 }\n")
	err := e.call("workspace/executeCommand", object{"command": updateCommand, "arguments": []target{{URI: e.uri("a.sqltest")}}}, nil)
	assert.ErrorContains(t, err, "takes no edits")
}

func TestPlainTextKeepsTheBackticksOfCode(t *testing.T) {
	assert.Equal(t, "a\nquery Q `SELECT 1`\n```\nend", plainText("`a`\n``````scaf\nquery Q `SELECT 1`\n```\n``````\nend"))
}
