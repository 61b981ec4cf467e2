package scaffold

import (
	"errors"
	"fmt"
	"go/build"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"

	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// isApart reports whether the tests have a module of their own.
func (o *options) isApart() bool { return o.module != o.root }

// settleModule makes the folder of --module absolute, and checks that a go.mod there takes nothing from the application.
func (o *options) settleModule() (err error) {
	if o.module == "" {
		o.module = o.root
		return nil
	}
	given := o.module
	o.module, err = filepath.Abs(given)
	if err != nil {
		return err
	}
	if contains(o.module, o.root) {
		return fmt.Errorf("--module %s holds the application: give a new folder, such as dbtest", given)
	}
	if exists(filepath.Join(o.module, "go.mod")) {
		return nil
	}
	if entries, err := os.ReadDir(o.module); len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("--module %s is neither an empty folder nor a module: give a new folder, such as dbtest", given)
	}
	return module.CheckImportPath(o.modulePath())
}

// modulePath is below the application's, wherever the folder is. That is what lets the tests import its internal packages.
func (o *options) modulePath() string {
	if contains(o.root, o.module) {
		return discover.ImportPath(o.root, o.module)
	}
	return path.Join(discover.ImportPath(o.root, o.root), filepath.Base(o.module))
}

const anchorTemplate = `//go:build never

// Without an import, go mod tidy would drop the application from go.mod, and the
// tests would not get its versions of the drivers. Any of its packages will do.

package %s

import _ %q
`

// createModule writes a module that requires the application, and so starts from its versions.
func (o *options) createModule(application *modfile.File) error {
	text, err := o.moduleText(application)
	if err != nil {
		return err
	}
	if err := o.create(filepath.Join(o.module, "go.mod"), text); err != nil {
		return err
	}
	// The application's checksums vouch for the modules that both use.
	if sums, err := os.ReadFile(filepath.Join(o.root, "go.sum")); err == nil {
		if err := o.create(filepath.Join(o.module, "go.sum"), string(sums)); err != nil {
			return err
		}
	}
	dir := firstPackage(o.root)
	if dir == "" {
		return nil
	}
	anchor := fmt.Sprintf(anchorTemplate, packageName(o.module), discover.ImportPath(o.root, dir))
	return o.create(filepath.Join(o.module, "application.go"), anchor)
}

func (o *options) moduleText(application *modfile.File) (string, error) {
	name := discover.ImportPath(o.root, o.root)
	mod := &modfile.File{}
	errs := []error{
		mod.AddModuleStmt(o.modulePath()),
		mod.AddRequire(name, placeholderVersion(name)),
		mod.AddReplace(name, "", folderPath(o.module, o.root), ""),
	}
	if application.Go != nil {
		errs = append(errs, mod.AddGoStmt(application.Go.Version))
	}
	// Go obeys these lines only in the module that it is run in.
	for _, r := range application.Replace {
		to := r.New.Path
		if r.New.Version == "" && !filepath.IsAbs(to) {
			to = folderPath(o.module, absolute(o.root, to))
		}
		errs = append(errs, mod.AddReplace(r.Old.Path, r.Old.Version, to, r.New.Version))
	}
	for _, e := range application.Exclude {
		errs = append(errs, mod.AddExclude(e.Mod.Path, e.Mod.Version))
	}
	for _, setting := range application.Godebug {
		errs = append(errs, mod.AddGodebug(setting.Key, setting.Value))
	}
	text, err := mod.Format()
	return string(text), errors.Join(append(errs, err)...)
}

// placeholderVersion returns a version for a module that is replaced by a folder. It must fit a path that ends in /v2.
func placeholderVersion(modulePath string) string {
	_, major, _ := module.SplitPathVersion(modulePath)
	if major == "" {
		return "v0.0.0"
	}
	return module.PathMajorPrefix(major) + ".0.0"
}

// firstPackage returns the folder of a package of the module in root, or "".
func firstPackage(root string) string {
	for _, dir := range surveyModule(root).packages {
		if found, _ := build.ImportDir(dir, 0); len(found.GoFiles) > 0 && !strings.Contains("/"+relative(root, dir), "/_") {
			return dir
		}
	}
	return ""
}
