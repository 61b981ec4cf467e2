package lsp

import (
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/go-sqltest/sqltest/sqltest/syntax"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/text"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/workspace"
)

var symbolKinds = map[syntax.Kind]protocol.SymbolKind{
	syntax.Import: protocol.SymbolKindModule,
	syntax.Query:  protocol.SymbolKindFunction,
	syntax.Setup:  protocol.SymbolKindConstructor,
	syntax.Scope:  protocol.SymbolKindClass,
	syntax.Group:  protocol.SymbolKindNamespace,
	syntax.Case:   protocol.SymbolKindMethod,
}

// documentSymbols answers with a tree, or with a list for an editor that takes none.
func (r *request) documentSymbols(params *protocol.DocumentSymbolParams) (any, error) {
	f, err := r.file(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	if r.client.TextDocument.DocumentSymbol.HierarchicalDocumentSymbolSupport {
		return symbolsIn(f, f.Outline()), nil
	}
	var list []protocol.SymbolInformation
	for _, item := range f.Outline().All()[1:] {
		symbol := protocol.SymbolInformation{
			Name:     item.Name(),
			Kind:     symbolKinds[item.Kind],
			Location: r.location(workspace.Place{File: f, Start: item.From(), End: item.End}),
		}
		if item.Parent.Parent != nil {
			symbol.ContainerName = new(item.Parent.Name())
		}
		list = append(list, symbol)
	}
	return list, nil
}

func symbolsIn(f *workspace.File, parent *workspace.Item) []protocol.DocumentSymbol {
	var symbols []protocol.DocumentSymbol
	for _, item := range parent.Children {
		symbols = append(symbols, protocol.DocumentSymbol{
			Name:           item.Name(),
			Kind:           symbolKinds[item.Kind],
			Range:          f.Lines.Range(item.From(), item.End),
			SelectionRange: f.Lines.Range(item.Title.Start, item.Title.End),
			Children:       symbolsIn(f, item),
		})
	}
	return symbols
}

// maxSymbols is more than anyone scrolls through. Editors ask again with each letter.
const maxSymbols = 1000

func (r *request) workspaceSymbols(params *protocol.WorkspaceSymbolParams) ([]protocol.SymbolInformation, error) {
	var found []protocol.SymbolInformation
	wanted := strings.ToLower(params.Query)
	for _, path := range r.view().Sources() {
		if r.ctx.Err() != nil || len(found) >= maxSymbols {
			break
		}
		f := r.view().File(path)
		for _, item := range f.Outline().All()[1:] {
			if item.Kind != syntax.Import && strings.Contains(strings.ToLower(item.Name()), wanted) {
				found = append(found, protocol.SymbolInformation{
					Name:          item.Name(),
					Kind:          symbolKinds[item.Kind],
					Location:      r.location(workspace.Place{File: f, Start: item.Title.Start, End: item.Title.End}),
					ContainerName: new(filepath.Base(path)),
				})
			}
		}
	}
	return found, r.ctx.Err()
}

var foldable = []syntax.Kind{
	syntax.Scope, syntax.Group, syntax.Case, syntax.Step, syntax.Setup, syntax.Teardown, syntax.Query,
	syntax.Expect, syntax.Assert, syntax.List, syntax.Map,
}

func (r *request) folds(params *protocol.FoldingRangeParams) ([]protocol.FoldingRange, error) {
	f, err := r.file(params.TextDocument.URI)
	if err != nil || f.Tree == nil {
		return nil, err
	}
	var folds []protocol.FoldingRange
	for n := range f.Root().All() {
		first, last := uint32(f.Lines.Line(n.Start)), uint32(f.Lines.Line(n.End))
		// Editors keep one fold for each first line, which should be the outer one.
		if slices.Contains(foldable, n.Kind) && last > first && (folds == nil || folds[len(folds)-1].StartLine != first) {
			folds = append(folds, protocol.FoldingRange{StartLine: first, EndLine: last})
		}
	}
	var paragraphs []protocol.FoldingRange
	for _, comment := range f.Tree.Comments() {
		line := f.Lines.Line(comment.Start)
		if start, _ := f.Lines.Bounds(line); strings.TrimSpace(f.Text[start:comment.Start]) != "" {
			continue
		}
		if len(paragraphs) == 0 || int(paragraphs[len(paragraphs)-1].EndLine) != line-1 {
			paragraphs = append(paragraphs, protocol.FoldingRange{StartLine: uint32(line), Kind: new(string(protocol.FoldingRangeKindComment))})
		}
		paragraphs[len(paragraphs)-1].EndLine = uint32(line)
	}
	return append(folds, slices.DeleteFunc(paragraphs, func(p protocol.FoldingRange) bool { return p.StartLine == p.EndLine })...), nil
}

// tokenTypes is the legend. It has only the protocol's own names, which themes have colours for.
var tokenTypes = []string{
	workspace.ClassKeyword:   "keyword",
	workspace.ClassDirective: "macro",
	workspace.ClassCase:      "method",
	workspace.ClassQuery:     "function",
	workspace.ClassSetup:     "variable",
	workspace.ClassModule:    "namespace",
	workspace.ClassParameter: "parameter",
	workspace.ClassColumn:    "property",
	workspace.ClassConstant:  "enumMember",
	workspace.ClassNumber:    "number",
	workspace.ClassString:    "string",
	workspace.ClassComment:   "comment",
}

func (r *request) semanticTokens(params *protocol.SemanticTokensParams) (*protocol.SemanticTokens, error) {
	f, err := r.file(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	tokens := &protocol.SemanticTokens{Data: []uint32{}}
	var last protocol.Position
	for _, token := range r.view().Tokens(f) {
		// A token may not span lines, and a string may.
		for line := f.Lines.Line(token.Start); line <= f.Lines.Line(token.End); line++ {
			start, end := f.Lines.Bounds(line)
			start, end = max(start, token.Start), min(end, token.End)
			if start >= end {
				continue
			}
			at := f.Lines.Position(start)
			if at.Line != last.Line {
				last.Character = 0
			}
			tokens.Data = append(tokens.Data, at.Line-last.Line, at.Character-last.Character, text.Width(f.Text[start:end]), uint32(token.Class), 0)
			last = at
		}
	}
	return tokens, nil
}

// format changes nothing in a source with faults, which its diagnostics show.
// An error would interrupt everyone who formats on saving.
func (r *request) format(params *protocol.DocumentFormattingParams) ([]protocol.TextEdit, error) {
	d, err := r.source(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	if _, faults := r.load(d); faults != nil {
		return nil, nil
	}
	h := d.home()
	formatted, err := r.view().Overlay.Format(h.Package.Dir, h.Path, h.options())
	if err != nil {
		return nil, err
	}
	return text.Edits(d.text, string(formatted.Data)), nil
}
