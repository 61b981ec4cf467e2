package lsp

import (
	"context"
	"encoding/json"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sourcegraph/jsonrpc2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/text"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/wire"
)

// An editor is a client of a server in this process.
type editor struct {
	t    testing.TB
	dir  string
	conn *jsonrpc2.Conn
	// offered is the server's answer to initialize.
	offered json.RawMessage

	mu sync.Mutex
	// changed is signalled with each message of the server.
	changed  *sync.Cond
	buffers  map[string]string // by URI
	versions map[string]uint32
	shown    map[string]protocol.PublishDiagnosticsParams
	// heard holds the parameters of the server's other messages, by method.
	heard map[string][]string
}

type object = map[string]any

// logFailure fails the test, since the server logs only panics and messages that it cannot take.
type logFailure struct{ t testing.TB }

func (l logFailure) Write(p []byte) (int, error) {
	l.t.Errorf("the server logged: %s", p)
	return len(p), nil
}

// modern is what most editors say of themselves.
const modern = `{
	"window": {"workDoneProgress": true},
	"workspace": {"applyEdit": true},
	"textDocument": {
		"hover": {"contentFormat": ["markdown", "plaintext"]},
		"completion": {"completionItem": {"documentationFormat": ["markdown"]}, "completionItemKind": {"valueSet": [1, 20]}},
		"documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
		"codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}}},
		"rename": {"prepareSupport": true},
		"publishDiagnostics": {"relatedInformation": true, "tagSupport": {"valueSet": [1]}}
	}
}`

func newEditor(t testing.TB, dir string) *editor { return newEditorWith(t, dir, modern) }

func newEditorWith(t testing.TB, dir, capabilities string) *editor {
	e := &editor{
		t: t, dir: dir, buffers: map[string]string{}, versions: map[string]uint32{},
		shown: map[string]protocol.PublishDiagnosticsParams{}, heard: map[string][]string{},
	}
	e.changed = sync.NewCond(&e.mu)
	serverIn, editorOut, err := os.Pipe()
	require.NoError(t, err)
	editorIn, serverOut, err := os.Pipe()
	require.NoError(t, err)
	ended := make(chan error)
	go func() { ended <- serve(context.Background(), serverIn, serverOut, logFailure{t}) }()
	e.conn = jsonrpc2.NewConn(context.Background(), wire.New(editorIn, editorOut), jsonrpc2.HandlerWithError(e.handle))
	t.Cleanup(func() {
		assert.NoError(t, e.conn.Call(context.Background(), "shutdown", nil, nil))
		e.notify("exit", nil)
		assert.NoError(t, <-ended)
		for _, end := range []io.Closer{editorOut, serverOut} {
			end.Close()
		}
	})
	e.must("initialize", object{"rootUri": e.uri(""), "capabilities": json.RawMessage(capabilities)}, &e.offered)
	e.notify("initialized", object{})
	return e
}

// inFolder returns an editor in a new folder with some files.
func inFolder(t testing.TB, files map[string]string) *editor {
	// Characters that a URI escapes.
	dir := filepath.Join(t.TempDir(), "a b#é%")
	for name, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
	return newEditor(t, dir)
}

func (e *editor) handle(_ context.Context, _ *jsonrpc2.Conn, message *jsonrpc2.Request) (any, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	defer e.changed.Broadcast()
	if message.Method != "textDocument/publishDiagnostics" {
		e.heard[message.Method] = append(e.heard[message.Method], string(*message.Params))
		return object{"applied": true}, nil
	}
	var params protocol.PublishDiagnosticsParams
	err := json.Unmarshal(*message.Params, &params)
	e.shown[params.URI] = params
	return nil, err
}

// await waits until done, which is called with the lock held. The test's own time limit ends a wait in vain.
func (e *editor) await(done func() bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for !done() {
		e.changed.Wait()
	}
}

func (e *editor) uri(name string) string {
	return (&url.URL{Scheme: "file", Path: filepath.ToSlash(filepath.Join(e.dir, name))}).String()
}

func (e *editor) notify(method string, params any) {
	require.NoError(e.t, e.conn.Notify(context.Background(), method, params))
}

func (e *editor) call(method string, params, result any) error {
	return e.conn.Call(e.t.Context(), method, params, result)
}

func (e *editor) must(method string, params, result any) {
	e.t.Helper()
	require.NoError(e.t, e.call(method, params, result), method)
}

// textOf returns a file's buffer, or what is on the disk.
func (e *editor) textOf(uri string) string {
	if buffer, ok := e.buffers[uri]; ok {
		return buffer
	}
	path, err := pathOf(uri)
	require.NoError(e.t, err)
	data, err := os.ReadFile(path)
	require.NoError(e.t, err)
	return string(data)
}

func (e *editor) text(name string) string { return e.textOf(e.uri(name)) }

// set opens a file, or changes its buffer. Nothing is saved.
func (e *editor) set(name, content string) {
	uri := e.uri(name)
	e.buffers[uri] = content
	e.versions[uri]++
	if e.versions[uri] == 1 {
		e.notify("textDocument/didOpen", object{"textDocument": object{"uri": uri, "version": 1, "text": content}})
		return
	}
	e.notify("textDocument/didChange", object{
		"textDocument": object{"uri": uri, "version": e.versions[uri]}, "contentChanges": []object{{"text": content}},
	})
}

// diagnostics returns those of a buffer as it is now.
func (e *editor) diagnostics(name string) (found []protocol.Diagnostic) {
	// A new version tells the answer from those that are under way.
	e.set(name, e.text(name))
	return e.published(name)
}

func (e *editor) published(name string) (found []protocol.Diagnostic) {
	uri := e.uri(name)
	e.await(func() bool {
		found = e.shown[uri].Diagnostics
		return e.shown[uri].Version != nil && *e.shown[uri].Version == e.versions[uri]
	})
	return found
}

func (e *editor) document(name string) object {
	return object{"textDocument": object{"uri": e.uri(name)}}
}

// at returns the parameters for a cursor, which stands for the "‸" in some text of the file.
func (e *editor) at(name, marked string) object {
	e.t.Helper()
	content := e.text(name)
	before, after, _ := strings.Cut(marked, "‸")
	require.Contains(e.t, content, before+after)
	params := e.document(name)
	params["position"] = text.Raw(content).Position(strings.Index(content, before+after) + len(before))
	return params
}

// show returns "FILE: LINE", with the range in «».
func (e *editor) show(uri string, r protocol.Range) string {
	content := e.textOf(uri)
	lines := text.Raw(content)
	from, _ := lines.Bounds(int(r.Start.Line))
	_, to := lines.Bounds(int(r.End.Line))
	start, end := lines.Offset(r.Start), lines.Offset(r.End)
	return filepath.Base(uri) + ": " + strings.TrimSpace(content[from:start]+"«"+content[start:end]+"»"+content[end:to])
}

func (e *editor) locations(method string, params object) []string {
	e.t.Helper()
	var found []protocol.Location
	e.must(method, params, &found)
	var shown []string
	for _, l := range found {
		shown = append(shown, e.show(l.URI, l.Range))
	}
	return shown
}

func applied(content string, edits []protocol.TextEdit) string {
	edits = slices.Clone(edits)
	slices.SortStableFunc(edits, func(a, b protocol.TextEdit) int {
		return text.Raw(content).Offset(a.Range.Start) - text.Raw(content).Offset(b.Range.Start)
	})
	for _, edit := range slices.Backward(edits) {
		content = text.Raw(content).Replace(edit.Range, edit.NewText)
	}
	return content
}

func (e *editor) apply(edit protocol.WorkspaceEdit) {
	for uri, edits := range edit.Changes {
		path, err := pathOf(uri)
		require.NoError(e.t, err)
		e.set(strings.TrimPrefix(path, e.dir), applied(e.textOf(uri), edits))
	}
}
