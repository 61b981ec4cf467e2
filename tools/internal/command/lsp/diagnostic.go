package lsp

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"unicode/utf8"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
	"github.com/go-sqltest/sqltest/tools/internal/command/lsp/workspace"
)

// The sources of diagnostics, which editors show beside them.
const (
	fromCheck    = "sqltest"
	fromGenerate = "sqltestgen"
	fromTest     = "go test"
)

// checkAlways publishes diagnostics until the session ends. Edits that come
// while it works are checked together, so it needs no timer and adds no delay.
func (s *server) checkAlways(ctx context.Context) {
	for ctx.Err() == nil {
		path := s.nextUnchecked()
		if path == "" {
			select {
			case <-s.wake:
			case <-ctx.Done():
			}
			continue
		}
		r := s.snapshot(ctx)
		if d := r.open[path]; d != nil && layout.IsSource(path) {
			_ = s.survive(func() error { return r.publish(d) }) // a panic is logged, and a closed connection ends the session
		}
	}
}

func (s *server) nextUnchecked() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.unchecked) == 0 {
		return ""
	}
	path := s.unchecked[len(s.unchecked)-1]
	s.unchecked = s.unchecked[:len(s.unchecked)-1]
	return path
}

func (r *request) publish(d *document) error {
	params := protocol.PublishDiagnosticsParams{
		URI:         d.uri,
		Version:     new(uint32(max(d.version, 0))),
		Diagnostics: r.client.fitDiagnostics(append(r.check(d), d.failureDiagnostics()...)),
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	// Ranges in an older text may lie outside the new one, which has its own turn.
	if r.documents[d.path] != d {
		return nil
	}
	return r.conn.Notify(r.ctx, protocol.ServerTextDocumentPublishDiagnostics, params)
}

// check returns what "sqltest check" and "sqltestgen -check" would say of the document.
func (r *request) check(d *document) []protocol.Diagnostic {
	found := []protocol.Diagnostic{}
	loaded, err := r.load(d)
	if err != nil {
		faults, _ := errors.AsType[plan.Diagnostics](err)
		for _, fault := range faults {
			found = append(found, r.placed(d, fault, protocol.DiagnosticSeverityError))
		}
		return found
	}
	for _, warning := range plan.Warnings(loaded) {
		found = append(found, r.placed(d, warning, protocol.DiagnosticSeverityWarning))
	}
	for _, warning := range r.unused(d, loaded) {
		faded := r.placed(d, warning, protocol.DiagnosticSeverityWarning)
		faded.Tags = []protocol.DiagnosticTag{protocol.DiagnosticTagUnnecessary}
		found = append(found, faded)
	}
	for _, pending := range d.home().Snapshots(".snap.new") {
		message := filepath.Base(pending) + " awaits review: accept it by updating its case, or delete it"
		found = append(found, diagnostic(firstLine(d.file()), protocol.DiagnosticSeverityWarning, fromCheck, message))
	}
	return append(found, staleness(d, loaded)...)
}

// unused looks for importers only if they could matter, since that searches the workspace.
func (r *request) unused(d *document, loaded *plan.File) plan.Diagnostics {
	warnings := plan.Unused(loaded)
	if len(warnings) == 0 || layout.FormatOf(d.path) != layout.Scaf {
		return warnings
	}
	if d.importers.plans == nil {
		d.importers.plans = map[string]*plan.File{}
		for _, path := range r.view().Importers(d.file()) {
			d.importers.plans[path] = nil
		}
	}
	var importers []*plan.File
	for path, importer := range d.importers.plans {
		if importer == nil || r.open[path] != nil {
			importer, _ = r.view().Overlay.Load(filepath.Dir(path), filepath.Base(path), d.home().options()) // check too leaves out a broken one
			d.importers.plans[path] = importer
		}
		if importer != nil {
			importers = append(importers, importer)
		}
	}
	return plan.Unused(loaded, importers...)
}

// staleness returns a diagnostic if the generated file is not that of the document's plan.
func staleness(d *document, loaded *plan.File) []protocol.Diagnostic {
	h := d.home()
	if h.err != nil || h.Directive < 0 {
		return nil
	}
	var found []protocol.Diagnostic
	for _, stale := range h.target.Result(loaded).Stale() {
		found = append(found, diagnostic(firstLine(d.file()), protocol.DiagnosticSeverityWarning, fromGenerate, stale+": run go generate"))
	}
	return found
}

func diagnostic(at workspace.Place, severity protocol.DiagnosticSeverity, source, message string) protocol.Diagnostic {
	return protocol.Diagnostic{Range: rangeOf(at), Severity: &severity, Source: &source, Message: message}
}

func firstLine(f *workspace.File) workspace.Place {
	_, end := f.Lines.Bounds(0)
	return workspace.Place{File: f, End: end}
}

// placed returns a fault as the document shows it. One in another file stands at the path that leads there.
func (r *request) placed(d *document, fault plan.Diagnostic, severity protocol.DiagnosticSeverity) protocol.Diagnostic {
	fault.Message = strings.TrimPrefix(fault.Message, "warning: ")
	path := d.home().Package.Abs(fault.Path)
	at := faultPlace(r.view().File(path), fault)
	if path == d.path {
		return diagnostic(at, severity, fromCheck, fault.Message)
	}
	anchor := firstLine(d.file())
	for _, link := range r.view().Links(d.file()) {
		if strings.HasPrefix(path+string(filepath.Separator), link.Target+string(filepath.Separator)) {
			anchor = link.Place
		}
	}
	found := diagnostic(anchor, severity, fromCheck, fmt.Sprintf("%s:%d:%d: %s", fault.Path, fault.Line, fault.Column, fault.Message))
	found.RelatedInformation = []protocol.DiagnosticRelatedInformation{{Location: r.location(at), Message: fault.Message}}
	return found
}

// lineStart returns the offset of a line as the parsers count them: from 1, and by LF alone.
func lineStart(text string, line int) int {
	offset := 0
	for ; line > 1; line-- {
		length := strings.IndexByte(text[offset:], '\n')
		if length < 0 {
			break
		}
		offset += length + 1
	}
	return offset
}

// faultPlace returns the token at which a fault is reported, as far as it is on that line.
func faultPlace(f *workspace.File, fault plan.Diagnostic) workspace.Place {
	start := lineStart(f.Text, fault.Line)
	for range fault.Column - 1 {
		_, size := utf8.DecodeRuneInString(f.Text[start:])
		start += size
	}
	_, end := f.Lines.Bounds(f.Lines.Line(start))
	around := f.Enclosing(start)
	if leaf := around[len(around)-1]; leaf.IsLeaf() && leaf.End > start {
		// A fault at a keyword is about what follows it too, such as the name in "@setup NAME".
		if parent := around[len(around)-2]; leaf.Kind == syntax.Keyword && parent.Part(0) != nil && parent.Part(0).Start > start {
			leaf = parent.Part(0)
		}
		end = min(end, leaf.End)
	}
	return workspace.Place{File: f, Start: start, End: end}
}
