package lsp

import (
	"errors"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/go-sqltest/sqltest/sqltest/syntax"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/workspace"
)

// The commands. Each takes one target.
const (
	runCommand      = "sqltest.run"
	updateCommand   = "sqltest.update"
	cancelCommand   = "sqltest.cancel"
	generateCommand = "sqltest.generate"
)

// A target is the case, group or scope at a position. Without a line it is the file.
type target struct {
	URI       string  `json:"uri"`
	Line      *uint32 `json:"line,omitempty"`
	Character uint32  `json:"character,omitempty"`
}

func targetOf(d *document, item *workspace.Item) target {
	if item.Parent == nil {
		return target{URI: d.uri}
	}
	at := d.file().Lines.Position(item.Start)
	return target{URI: d.uri, Line: &at.Line, Character: at.Character}
}

// testAt counts a line's indentation as a part of what the line starts with.
func testAt(f *workspace.File, at protocol.Position) *workspace.Item {
	rest := f.Text[f.Lines.Offset(at):]
	return f.Outline().TestAt(len(f.Text) - len(strings.TrimLeft(rest, " \t")))
}

func command(title, name string, t target) *protocol.Command {
	return &protocol.Command{Title: title, Command: name, Arguments: []any{t}}
}

func hasCases(item *workspace.Item) bool {
	prepares := slices.ContainsFunc(item.Node.Children, func(n *syntax.Node) bool { return n.Text == "@prepare" })
	return item.Kind == syntax.Case || prepares || slices.ContainsFunc(item.Children, hasCases)
}

// commandsFor returns what can be done with an item: while it runs, only to cancel that.
func (r *request) commandsFor(d *document, item *workspace.Item, running *testRun) []*protocol.Command {
	t := targetOf(d, item)
	if running != nil && running.item == pathTo(item) {
		return []*protocol.Command{command("cancel", cancelCommand, t)}
	}
	whole := ""
	if item.Parent == nil {
		whole = " file"
	}
	commands := []*protocol.Command{command("run"+whole, runCommand, t)}
	if r.client.Workspace.ApplyEdit {
		commands = append(commands, command("update"+whole, updateCommand, t))
	}
	return commands
}

func (r *request) running(d *document) *testRun {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.runs[d.path]
}

func (r *request) lenses(params *protocol.CodeLensParams) ([]protocol.CodeLens, error) {
	found := []protocol.CodeLens{}
	d, err := r.source(params.TextDocument.URI)
	if err != nil {
		return found, nil // editors also ask of a query file
	}
	f, running := d.file(), r.running(d)
	for _, item := range f.Outline().All() {
		if !hasCases(item) {
			continue
		}
		at := f.Lines.Range(item.Start, item.Start)
		if item.Parent == nil {
			at = protocol.Range{}
		}
		for _, c := range r.commandsFor(d, item, running) {
			found = append(found, protocol.CodeLens{Range: at, Command: c})
		}
	}
	return found, nil
}

// actionParams leaves out the diagnostics, which may be another server's, in a form that the library refuses.
type actionParams struct {
	TextDocument protocol.TextDocumentIdentifier
	Range        protocol.Range
	Context      struct{ Only []string }
}

// actions answers with code actions, or with their commands for an editor that takes only those.
func (r *request) actions(params *actionParams) (any, error) {
	actions := r.actionsAt(params)
	if r.client.TextDocument.CodeAction.CodeActionLiteralSupport != nil {
		return actions, nil
	}
	var commands []protocol.Command
	for _, action := range actions {
		action.Command.Title = action.Title
		commands = append(commands, *action.Command)
	}
	return commands, nil
}

// actionsAt offers the lenses' commands too, for editors that show no lenses.
func (r *request) actionsAt(params *actionParams) []protocol.CodeAction {
	d, err := r.source(params.TextDocument.URI)
	if err != nil {
		return nil // editors also ask of a query file
	}
	var found []protocol.CodeAction
	if loaded, err := r.load(d); err == nil {
		if stale := staleness(d, loaded); stale != nil {
			fix := command("Run go generate", generateCommand, target{URI: d.uri})
			found = append(found, protocol.CodeAction{Title: fix.Title, Kind: new(protocol.CodeActionKindQuickFix), Diagnostics: stale, Command: fix})
		}
	}
	if item := testAt(d.file(), params.Range.Start); hasCases(item) {
		verbs := map[string]string{runCommand: "Run ", updateCommand: "Update the expectations of ", cancelCommand: "Cancel "}
		for _, c := range r.commandsFor(d, item, r.running(d)) {
			action := protocol.CodeAction{Title: verbs[c.Command] + item.Name(), Command: c}
			if c.Command == updateCommand && slices.ContainsFunc(d.failures, func(f failure) bool { return f.item == pathTo(item) }) {
				action.Kind = new(protocol.CodeActionKindQuickFix)
			}
			found = append(found, action)
		}
	}
	return slices.DeleteFunc(found, func(action protocol.CodeAction) bool {
		only := params.Context.Only
		return len(only) > 0 && (action.Kind == nil || !slices.Contains(only, *action.Kind))
	})
}

type commandParams struct {
	Command   string
	Arguments []target
}

func (r *request) execute(params *commandParams) (*tally, error) {
	if len(params.Arguments) != 1 {
		return nil, invalid(`a command takes one argument: {"uri": URI, "line": LINE}`)
	}
	t := params.Arguments[0]
	d, err := r.source(t.URI)
	if err != nil {
		return nil, err
	}
	item := d.file().Outline()
	if t.Line != nil {
		item = testAt(d.file(), protocol.Position{Line: *t.Line, Character: t.Character})
	}
	switch params.Command {
	case generateCommand:
		return nil, r.generate(d)
	case cancelCommand:
		if run := r.running(d); run != nil {
			run.cancel()
		}
		return nil, nil
	case runCommand, updateCommand:
		// A cursor between two cases must not rewrite them all.
		if t.Line != nil && item.Parent == nil {
			return nil, invalid("no case or group is at line %d", int64(*t.Line)+1)
		}
		if params.Command == updateCommand && !r.client.Workspace.ApplyEdit {
			return nil, errors.New("this editor takes no edits from the server: use sqltest run --update")
		}
		return r.test(d, item, params.Command == updateCommand)
	}
	return nil, invalid("unknown command %q", params.Command)
}
