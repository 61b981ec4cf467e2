package scaffold

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/mod/modfile"
)

// A workspace is a go.work, as it was before init.
type workspace struct {
	path, text string
	// modules are the absolute folders that it uses.
	modules []string
}

func (w *workspace) dir() string { return filepath.Dir(w.path) }

// findWorkspace returns the workspace that the tests run in, or nil.
func (o *options) findWorkspace(ctx context.Context) (*workspace, error) {
	path, err := o.goCommand(ctx, nil, "env", "GOWORK")
	if err != nil || path == "" || path == "off" {
		return nil, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	file, err := modfile.ParseWork(show(path), data, nil)
	if err != nil {
		return nil, err
	}
	w := &workspace{path: path, text: string(data)}
	for _, use := range file.Use {
		w.modules = append(w.modules, absolute(w.dir(), use.Path))
	}
	// A module that was left out of the workspace stays out.
	if !o.isApart() && !slices.Contains(w.modules, o.module) {
		return nil, nil
	}
	return w, nil
}

// tidyAmongSiblings tidies a module that imports others of its workspace, which need not be
// published. "go mod tidy" knows no workspace, so they are replaced for as long as it runs.
func (o *options) tidyAmongSiblings(ctx context.Context, w *workspace) error {
	mod, err := readModule(o.module)
	if err != nil {
		return err
	}
	var lend, undo []string
	for _, dir := range w.modules {
		sibling, err := readModule(dir)
		if err != nil {
			return err
		}
		if dir == o.module || sibling.Module == nil || replaces(mod, sibling.Module.Mod.Path) {
			continue
		}
		path := sibling.Module.Mod.Path
		lend = append(lend, "-replace="+path+"="+dir)
		undo = append(undo, "-dropreplace="+path)
		if requirement(mod, path) == nil {
			lend = append(lend, "-require="+path+"@"+placeholderVersion(path))
			undo = append(undo, "-droprequire="+path)
		}
	}
	if lend == nil {
		return o.goMod(ctx, "tidy")
	}
	if err := o.goMod(ctx, "edit", lend...); err != nil {
		return err
	}
	err = o.goMod(ctx, "tidy")
	return errors.Join(err, o.goMod(context.WithoutCancel(ctx), "edit", undo...))
}

// updateWorkspace adds the tests' module, and raises the go line: go refuses
// every command in a workspace that names an older Go than one of its modules.
func (o *options) updateWorkspace(ctx context.Context, w *workspace) error {
	use := []string{"work", "use"}
	if !slices.Contains(w.modules, o.module) {
		use = append(use, ".")
		o.sayf("note: the modules of a workspace share their versions, so build the application with GOWORK=off to keep its own")
	}
	if _, err := o.goCommand(ctx, nil, use...); err != nil {
		return err
	}
	if text, _ := os.ReadFile(w.path); string(text) != w.text { // go has just read it
		o.wrote(w.path)
	}
	if !isVendored(w.dir()) {
		return nil
	}
	o.announce("go work vendor")
	_, err := o.goCommand(ctx, nil, "work", "vendor")
	return err
}
