package lsp

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/text"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/workspace"
	"github.com/go-sqltest/sqltest/tools/internal/results"
	"github.com/go-sqltest/sqltest/tools/internal/suite"
)

// A tally is the result of a run or an update.
type tally struct {
	Passed  int  `json:"passed"`
	Failed  int  `json:"failed"`
	Skipped int  `json:"skipped"`
	Updated bool `json:"updated"`
}

// test runs an item as the editor has it, and shows the result.
func (r *request) test(d *document, item *workspace.Item, update bool) (*tally, error) {
	if err := d.home().err; err != nil {
		return nil, err
	}
	loaded, err := r.load(d)
	if err != nil {
		return nil, fmt.Errorf("nothing ran, since the source has faults:\n%w", err)
	}
	tmp, err := os.MkdirTemp("", "sqltest-lsp-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(tmp)
	copies, err := r.copyDocuments(tmp)
	if err != nil {
		return nil, err
	}
	job, err := jobFor(d, loaded, item, copies, update)
	if err != nil {
		return nil, err
	}

	ctx, end := r.begin(d, item)
	defer end()
	summary, err := job.Run(ctx)
	if err != nil {
		return nil, err
	}
	counts := &tally{Passed: summary.Passed, Failed: summary.Red(), Skipped: summary.Skipped}
	r.showFailures(d, loaded, item, summary)
	if update {
		counts.Updated, err = r.applyUpdate(d, item, copies[d.path])
		if err != nil {
			return nil, err
		}
	}
	r.notify(ctx, protocol.ServerWindowShowMessage, verdict(item, counts, summary))
	return counts, nil
}

// copyDocuments writes the open documents into a folder, and returns the copies by
// their paths. The tests read and update those, so no file changes under its buffer.
func (r *request) copyDocuments(dir string) (map[string]string, error) {
	copies := map[string]string{}
	for path, d := range r.open {
		copies[path] = filepath.Join(dir, strconv.Itoa(len(copies)))
		if err := os.WriteFile(copies[path], []byte(d.text), 0o600); err != nil {
			return nil, err
		}
	}
	return copies, nil
}

func jobFor(d *document, loaded *plan.File, item *workspace.Item, copies map[string]string, update bool) (*suite.Job, error) {
	h := d.home()
	generated := h.target.Result(loaded).Files
	if len(generated) == 0 {
		return nil, errors.New("this file is a library: it has no test")
	}
	unsaved, err := json.Marshal(copies)
	if err != nil {
		return nil, err
	}
	job := &suite.Job{Source: h.Source, Generated: generated[0], Plan: loaded, Update: update, Env: []string{"SQLTEST_UNSAVED=" + string(unsaved)}}
	// A case that is meant to see what earlier ones wrote would have another result alone.
	if item.Parent == nil || loaded.Isolation == engine.IsolateShared || loaded.Isolation == engine.IsolateNone {
		job.Nodes = []*plan.Node{loaded.Root}
		return job, nil
	}
	// There are several for a matrix, or with several databases.
	for n := range loaded.Root.All() {
		if n != loaded.Root && n.Pos == loaded.Root.Pos.File.At(item.Start) {
			job.Nodes = append(job.Nodes, n)
		}
	}
	return job, nil
}

func (r *request) showFailures(d *document, loaded *plan.File, item *workspace.Item, summary *results.Summary) {
	outline := d.file().Outline()
	var failures []failure
	for _, result := range summary.Results {
		if !result.Outcome.Red() {
			continue
		}
		// What has no test, such as a build that failed, stands at what was asked for.
		owner := item
		_, name, _ := strings.Cut(result.Test, "/")
		if n := loaded.Root.Find(name); n != nil && n != loaded.Root && n.Pos.File == loaded.Root.Pos.File {
			owner = outline.TestAt(n.Pos.Offset)
		}
		// Others may have run only for its sake.
		if strings.HasPrefix(pathTo(owner), pathTo(item)) || strings.HasPrefix(pathTo(item), pathTo(owner)) {
			failures = append(failures, failuresOf(d, owner, result)...)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if now := r.documents[d.path]; now != nil {
		r.documents[d.path] = now.withFailures(item, failures)
		r.recheck(d.path)
	}
}

// applyUpdate sends the editor what the tests have changed of an item, in the document's copy.
func (r *request) applyUpdate(d *document, item *workspace.Item, copied string) (bool, error) {
	updated, err := os.ReadFile(copied)
	if err != nil {
		return false, err
	}
	lines := d.file().Lines
	edits := slices.DeleteFunc(text.Edits(d.text, string(updated)), func(edit protocol.TextEdit) bool {
		first := int(edit.Range.Start.Line)
		return item.Parent != nil && (first < lines.Line(item.Start) || first > lines.Line(item.End))
	})
	if len(edits) == 0 {
		return false, nil
	}
	now := r.snapshot(r.ctx)
	if current := now.open[d.path]; current == nil || current.text != d.text {
		return false, errors.New("not updated: the file was edited while its tests ran; update it again")
	}
	var answer protocol.ApplyWorkspaceEditResponse
	err = r.conn.Call(r.ctx, protocol.ServerWorkspaceApplyEdit, protocol.ApplyWorkspaceEditParams{
		Label: new("Update expectations"),
		Edit:  *now.workspaceEdit(map[string][]protocol.TextEdit{d.path: edits}),
	}, &answer)
	if err == nil && !answer.Applied {
		err = errors.New("not updated: the editor refused the edit")
	}
	return err == nil, err
}

func verdict(item *workspace.Item, counts *tally, summary *results.Summary) protocol.ShowMessageParams {
	message := protocol.ShowMessageParams{
		Type:    protocol.MessageTypeInfo,
		Message: fmt.Sprintf("%s: %d passed, %d failed, %d skipped", item.Name(), counts.Passed, counts.Failed, counts.Skipped),
	}
	if counts.Updated {
		message.Message += "; updated"
	}
	if counts.Failed > 0 {
		message.Type = protocol.MessageTypeWarning
	} else if counts.Passed == 0 {
		message.Message += ": " + strings.TrimSpace(summary.Results[0].Output)
	}
	return message
}

// A testRun is the one run that a document may have going.
type testRun struct {
	// item is the path to what runs, and token names its progress.
	item, token string
	cancel      context.CancelFunc
}

// begin cancels the document's earlier run, and shows this one until end is called.
func (r *request) begin(d *document, item *workspace.Item) (ctx context.Context, end func()) {
	ctx, cancel := context.WithCancel(r.ctx)
	r.mu.Lock()
	if earlier := r.runs[d.path]; earlier != nil {
		earlier.cancel()
	}
	r.runCount++
	own := &testRun{pathTo(item), "sqltest-" + strconv.Itoa(r.runCount), cancel}
	r.runs[d.path] = own
	r.mu.Unlock()
	r.refreshLenses()

	token := protocol.ProgressToken{Value: own.token}
	shown := r.client.Window.WorkDoneProgress &&
		r.conn.Call(ctx, protocol.ServerWindowWorkDoneProgressCreate, &protocol.WorkDoneProgressCreateParams{Token: token}, nil) == nil
	if shown {
		r.notify(ctx, protocol.MethodProgress, &protocol.ProgressParams{Token: token, Value: protocol.WorkDoneProgressBegin{
			Kind: "begin", Title: "go test", Message: new(item.Name()), Cancellable: new(true),
		}})
	}
	return ctx, func() {
		cancel()
		r.mu.Lock()
		if r.runs[d.path] == own {
			delete(r.runs, d.path)
		}
		r.mu.Unlock()
		if shown {
			r.notify(ctx, protocol.MethodProgress, &protocol.ProgressParams{Token: token, Value: protocol.WorkDoneProgressEnd{Kind: "end"}})
		}
		r.refreshLenses()
	}
}

func (r *request) refreshLenses() {
	if r.client.Workspace.CodeLens.RefreshSupport {
		r.ask(r.ctx, protocol.ServerWorkspaceCodeLensRefresh, nil)
	}
}

func (r *request) cancelProgress(params *struct{ Token string }) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, run := range r.runs {
		if run.token == params.Token {
			run.cancel()
		}
	}
	return nil
}
