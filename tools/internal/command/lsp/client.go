package lsp

import (
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

// A client is what the server reads of an editor's capabilities. What it does not name, it does not support.
type client struct {
	Workspace struct {
		ApplyEdit             bool
		WorkspaceEdit         struct{ DocumentChanges bool }
		DidChangeWatchedFiles struct{ DynamicRegistration bool }
		CodeLens              struct{ RefreshSupport bool }
	}
	TextDocument struct {
		Hover      struct{ ContentFormat markupKinds }
		Completion struct {
			CompletionItem     struct{ DocumentationFormat markupKinds }
			CompletionItemKind struct{ ValueSet []protocol.CompletionItemKind }
		}
		DocumentSymbol     struct{ HierarchicalDocumentSymbolSupport bool }
		CodeAction         struct{ CodeActionLiteralSupport *struct{} }
		Rename             struct{ PrepareSupport bool }
		PublishDiagnostics struct {
			RelatedInformation bool
			TagSupport         struct{ ValueSet []protocol.DiagnosticTag }
		}
	}
	Window struct{ WorkDoneProgress bool }
}

// UnmarshalJSON passes over a field that has another type in the editor's version of the protocol.
func (c *client) UnmarshalJSON(data []byte) error {
	type fields client
	err := json.Unmarshal(data, (*fields)(c))
	if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil
	}
	return err
}

// markupKinds are the forms of text that an editor shows, the best first.
type markupKinds []protocol.MarkupKind

// content returns Markdown in the best of the forms.
func (kinds markupKinds) content(markdown string) protocol.MarkupContent {
	at := slices.Index(kinds, protocol.MarkupKindMarkdown)
	if at >= 0 && !slices.Contains(kinds[:at], protocol.MarkupKindPlainText) {
		return protocol.MarkupContent{Kind: protocol.MarkupKindMarkdown, Value: markdown}
	}
	return protocol.MarkupContent{Kind: protocol.MarkupKindPlainText, Value: plainText(markdown)}
}

var openingFence = regexp.MustCompile("^```+")

// plainText takes out the only marks that our Markdown has: fences, and backticks outside them.
func plainText(markdown string) string {
	var text strings.Builder
	fence := ""
	for line := range strings.Lines(markdown) {
		switch {
		case fence == "" && openingFence.MatchString(line):
			fence = openingFence.FindString(line)
		case fence == "":
			text.WriteString(strings.ReplaceAll(line, "`", ""))
		case strings.TrimSpace(line) == fence:
			fence = ""
		default:
			text.WriteString(line)
		}
	}
	return text.String()
}

// completionKind keeps to the first protocol's kinds, unless the editor lists its own: then it must take any.
func (c *client) completionKind(kind protocol.CompletionItemKind) protocol.CompletionItemKind {
	if kind > protocol.CompletionItemKindReference && c.TextDocument.Completion.CompletionItemKind.ValueSet == nil {
		return protocol.CompletionItemKindValue
	}
	return kind
}

// renameProvider has the protocol's type, which is options or a boolean.
func (c *client) renameProvider() any {
	if c.TextDocument.Rename.PrepareSupport {
		return protocol.RenameOptions{PrepareProvider: new(true)}
	}
	return true
}

// fitDiagnostics takes out the parts that the editor does not show. The messages say as much.
func (c *client) fitDiagnostics(all []protocol.Diagnostic) []protocol.Diagnostic {
	supports := c.TextDocument.PublishDiagnostics
	for i := range all {
		if !supports.RelatedInformation {
			all[i].RelatedInformation = nil
		}
		if supports.TagSupport.ValueSet == nil {
			all[i].Tags = nil
		}
	}
	return all
}
