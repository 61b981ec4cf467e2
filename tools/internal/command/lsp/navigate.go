package lsp

import (
	"errors"
	"maps"
	"slices"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/workspace"
)

func rangeOf(p workspace.Place) protocol.Range { return p.File.Lines.Range(p.Start, p.End) }

func (r *request) location(p workspace.Place) protocol.Location {
	return protocol.Location{URI: r.uriOf(p.File.Path), Range: rangeOf(p)}
}

// cursor returns the file and the offset of a position.
func (r *request) cursor(at *protocol.TextDocumentPositionParams) (*workspace.File, int, error) {
	f, err := r.file(at.TextDocument.URI)
	if err != nil {
		return nil, 0, err
	}
	return f, f.Lines.Offset(at.Position), nil
}

// mention returns the one at a position, or nil.
func (r *request) mention(at *protocol.TextDocumentPositionParams) (*workspace.Mention, error) {
	f, offset, err := r.cursor(at)
	if err != nil {
		return nil, err
	}
	if m, ok := r.view().MentionAt(f, offset); ok {
		return &m, nil
	}
	return nil, nil
}

func (r *request) definition(at *protocol.TextDocumentPositionParams) ([]protocol.Location, error) {
	f, offset, err := r.cursor(at)
	if err != nil {
		return nil, err
	}
	var found []protocol.Location
	for _, place := range r.view().Definitions(f, offset) {
		found = append(found, r.location(place))
	}
	return found, nil
}

func (r *request) references(params *protocol.ReferenceParams) ([]protocol.Location, error) {
	m, err := r.mention(&params.TextDocumentPositionParams)
	if m == nil {
		return nil, err
	}
	var found []protocol.Location
	for _, other := range r.view().References(*m) {
		if params.Context.IncludeDeclaration || !other.Declares() {
			found = append(found, r.location(other.Place))
		}
	}
	return found, nil
}

func (r *request) prepareRename(at *protocol.TextDocumentPositionParams) (*protocol.RangeWithPlaceholder, error) {
	m, err := r.mention(at)
	if m == nil {
		return nil, err
	}
	return &protocol.RangeWithPlaceholder{Range: rangeOf(m.Place), Placeholder: m.Name}, m.Renamable()
}

func (r *request) rename(params *protocol.RenameParams) (*protocol.WorkspaceEdit, error) {
	m, err := r.mention(&params.TextDocumentPositionParams)
	if err != nil {
		return nil, err
	}
	if m == nil {
		return nil, errors.New("there is no setup, query or import here")
	}
	edits, err := r.view().Rename(*m, params.NewName)
	if err != nil {
		return nil, err
	}
	byPath := map[string][]protocol.TextEdit{}
	for _, edit := range edits {
		byPath[edit.File.Path] = append(byPath[edit.File.Path], protocol.TextEdit{Range: rangeOf(edit.Place), NewText: edit.Text})
	}
	return r.workspaceEdit(byPath), nil
}

// workspaceEdit names the documents' versions if the editor takes them, so that it refuses edits for an older text.
func (r *request) workspaceEdit(byPath map[string][]protocol.TextEdit) *protocol.WorkspaceEdit {
	all := &protocol.WorkspaceEdit{Changes: map[string][]protocol.TextEdit{}}
	for _, path := range slices.Sorted(maps.Keys(byPath)) {
		if !r.client.Workspace.WorkspaceEdit.DocumentChanges {
			all.Changes[r.uriOf(path)] = byPath[path]
			continue
		}
		var change protocol.TextDocumentEdit
		change.TextDocument.URI = r.uriOf(path)
		if d := r.open[path]; d != nil {
			change.TextDocument.Version = &d.version
		}
		for _, edit := range byPath[path] {
			change.Edits = append(change.Edits, edit)
		}
		all.DocumentChanges = append(all.DocumentChanges, change)
	}
	return all
}

func (r *request) links(params *protocol.DocumentLinkParams) ([]protocol.DocumentLink, error) {
	f, err := r.file(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	var found []protocol.DocumentLink
	for _, link := range r.view().Links(f) {
		found = append(found, protocol.DocumentLink{Range: rangeOf(link.Place), Target: new(r.uriOf(link.Target))})
	}
	return found, nil
}

func (r *request) hover(at *protocol.TextDocumentPositionParams) (*protocol.Hover, error) {
	f, offset, err := r.cursor(at)
	if err != nil {
		return nil, err
	}
	about, place := r.view().Hover(f, offset)
	if about == "" {
		return nil, nil
	}
	return &protocol.Hover{Contents: r.client.TextDocument.Hover.ContentFormat.content(about), Range: new(rangeOf(place))}, nil
}

var completionKinds = map[workspace.Class]protocol.CompletionItemKind{
	workspace.ClassKeyword:   protocol.CompletionItemKindKeyword,
	workspace.ClassDirective: protocol.CompletionItemKindKeyword,
	workspace.ClassQuery:     protocol.CompletionItemKindFunction,
	workspace.ClassSetup:     protocol.CompletionItemKindFunction,
	workspace.ClassModule:    protocol.CompletionItemKindModule,
	workspace.ClassParameter: protocol.CompletionItemKindVariable,
	workspace.ClassConstant:  protocol.CompletionItemKindEnumMember,
	workspace.ClassPath:      protocol.CompletionItemKindFile,
}

func (r *request) completion(at *protocol.TextDocumentPositionParams) (*protocol.CompletionList, error) {
	f, offset, err := r.cursor(at)
	if err != nil {
		return nil, err
	}
	candidates, start := r.view().Complete(f, offset)
	list := &protocol.CompletionList{Items: []protocol.CompletionItem{}}
	for _, c := range candidates {
		item := protocol.CompletionItem{
			Label: c.Label,
			Kind:  new(r.client.completionKind(completionKinds[c.Class])),
			// Without a range, an editor whose words have no "@" or "$" would double it.
			TextEdit: protocol.TextEdit{Range: f.Lines.Range(start, offset), NewText: c.Label},
		}
		if c.Detail != "" {
			item.Detail = &c.Detail
		}
		if c.Doc != "" {
			item.Documentation = r.client.TextDocument.Completion.CompletionItem.DocumentationFormat.content(c.Doc)
		}
		list.Items = append(list.Items, item)
	}
	return list, nil
}
