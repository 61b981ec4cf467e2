package lsp

import (
	"slices"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

type initializeParams struct {
	RootURI          string
	WorkspaceFolders []protocol.WorkspaceFolder
	Capabilities     client
}

func (r *request) initialize(params *initializeParams) (protocol.InitializeResult, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.phase, r.client = serving, params.Capabilities
	r.roots = folders(append(params.WorkspaceFolders, protocol.WorkspaceFolder{URI: params.RootURI}))
	return protocol.InitializeResult{
		ServerInfo: &protocol.InitializeResultServerInfo{Name: "sqltest"},
		Capabilities: protocol.ServerCapabilities{
			// A source is parsed whole anyway, and whole texts cannot drift from the editor's.
			TextDocumentSync: protocol.TextDocumentSyncOptions{
				OpenClose: new(true), Change: new(protocol.TextDocumentSyncKindFull), Save: true,
			},
			CompletionProvider:         &protocol.CompletionOptions{TriggerCharacters: []string{"@", "$", ".", "(", "/"}},
			HoverProvider:              true,
			DefinitionProvider:         true,
			ReferencesProvider:         true,
			RenameProvider:             r.client.renameProvider(),
			DocumentLinkProvider:       &protocol.DocumentLinkOptions{},
			DocumentSymbolProvider:     true,
			WorkspaceSymbolProvider:    true,
			FoldingRangeProvider:       true,
			DocumentFormattingProvider: true,
			SemanticTokensProvider: protocol.SemanticTokensOptions{
				Legend: protocol.SemanticTokensLegend{TokenTypes: tokenTypes, TokenModifiers: []string{}}, Full: true,
			},
			CodeLensProvider:       &protocol.CodeLensOptions{},
			CodeActionProvider:     true,
			ExecuteCommandProvider: &protocol.ExecuteCommandOptions{Commands: []string{runCommand, updateCommand, cancelCommand, generateCommand}},
			Workspace: &protocol.ServerCapabilitiesWorkspace{WorkspaceFolders: &protocol.WorkspaceFoldersServerCapabilities{
				Supported: new(true), ChangeNotifications: &protocol.BoolOrString{Value: true},
			}},
		},
	}, nil
}

// initialized asks to hear of the files that diagnostics depend on, such as those that go generate writes.
func (r *request) initialized(*struct{}) error {
	if r.client.Workspace.DidChangeWatchedFiles.DynamicRegistration {
		r.ask(r.ctx, protocol.ServerClientRegisterCapability, protocol.RegistrationParams{Registrations: []protocol.Registration{{
			ID:     "files",
			Method: protocol.MethodWorkspaceDidChangeWatchedFiles,
			RegisterOptions: protocol.DidChangeWatchedFilesRegistrationOptions{
				Watchers: []protocol.FileSystemWatcher{{GlobPattern: "**/*.{sqltest,scaf,sql,cypher,csv,yaml,yml,go,new}"}},
			},
		}}})
	}
	return nil
}

func (r *request) shutdown(*struct{}) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.phase = shutDown
	for _, run := range r.runs {
		run.cancel()
	}
	return nil
}

func (r *request) foldersChanged(params *protocol.DidChangeWorkspaceFoldersParams) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	removed := folders(params.Event.Removed)
	r.roots = slices.DeleteFunc(slices.Concat(r.roots, folders(params.Event.Added)), func(root string) bool {
		return slices.Contains(removed, root)
	})
	return nil
}

// folders returns the paths of those that are on the disk.
func folders(list []protocol.WorkspaceFolder) []string {
	var paths []string
	for _, folder := range list {
		if path, err := pathOf(folder.URI); err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}
