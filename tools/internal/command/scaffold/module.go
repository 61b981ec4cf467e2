package scaffold

import (
	"context"
	"errors"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/semver"

	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

const ownModule = "github.com/go-sqltest/sqltest"

// readModule parses the go.mod in dir.
func readModule(dir string) (*modfile.File, error) {
	path := filepath.Join(dir, "go.mod")
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return modfile.Parse(show(path), data, nil)
}

// install makes the packages' tests, and a go.mod with which they run.
func (o *options) install(ctx context.Context, packages []string) error {
	// A new module of the tests is compared with the application's.
	isNew := !exists(filepath.Join(o.module, "go.mod"))
	compared := o.module
	if isNew {
		compared = o.root
	}
	before, err := readModule(compared)
	if err != nil {
		return err
	}
	if isNew {
		if err := o.createModule(before); err != nil {
			return err
		}
	}
	if err := o.addTools(ctx); err != nil {
		return err
	}
	for _, dir := range packages {
		if err := o.generate(dir); err != nil {
			return err
		}
	}
	// This also runs when nothing is new, to finish a run that had no network.
	if err := o.resolve(ctx, before); err != nil {
		return fmt.Errorf("%w\nthe files are written: mend that, and run sqltest init again", err)
	}
	return nil
}

func (o *options) addTools(ctx context.Context) error {
	edits, err := o.moduleEdits()
	if err != nil || edits == nil {
		return err
	}
	if err := o.goMod(ctx, "edit", edits...); err != nil {
		return err
	}
	o.wrote(filepath.Join(o.module, "go.mod"))
	return nil
}

// resolve brings the requirements, the workspace and the vendor folder up to date, and says what is newer than before.
func (o *options) resolve(ctx context.Context, before *modfile.File) error {
	work, err := o.findWorkspace(ctx)
	if err != nil {
		return err
	}
	o.announce("go mod tidy")
	err = o.goMod(ctx, "tidy")
	if err != nil && work != nil {
		err = o.tidyAmongSiblings(ctx, work)
	}
	if err != nil {
		return err
	}
	after, err := readModule(o.module)
	if err != nil {
		return err
	}
	o.sayRaised(before, after)
	if isVendored(o.module) && (work == nil || work.dir() != o.module) {
		o.announce("go mod vendor")
		if err := o.goMod(ctx, "vendor"); err != nil {
			return err
		}
	}
	if work == nil {
		return nil
	}
	return o.updateWorkspace(ctx, work)
}

// announce names a step that may take a while. A run that has nothing to do is quiet.
func (o *options) announce(step string) {
	if o.written != nil {
		o.sayf("running %s", step)
	}
}

func isVendored(dir string) bool { return exists(filepath.Join(dir, "vendor", "modules.txt")) }

// sayRaised lists the requirements that are newer, since the application is now built with them.
func (o *options) sayRaised(before, after *modfile.File) {
	scope := ""
	if o.isApart() {
		scope = ", for the tests only"
	}
	if before.Go != nil && after.Go != nil && version.Compare("go"+before.Go.Version, "go"+after.Go.Version) < 0 {
		o.sayf("raised go from %s to %s%s", before.Go.Version, after.Go.Version, scope)
	}
	for _, now := range after.Require {
		old := requirement(before, now.Mod.Path)
		if old != nil && semver.Compare(old.Mod.Version, now.Mod.Version) < 0 {
			o.sayf("raised %s from %s to %s%s", now.Mod.Path, old.Mod.Version, now.Mod.Version, scope)
		}
	}
}

// requirement returns nil if mod does not require the module.
func requirement(mod *modfile.File, path string) *modfile.Require {
	for _, r := range mod.Require {
		if r.Mod.Path == path {
			return r
		}
	}
	return nil
}

func replaces(mod *modfile.File, path string) bool {
	return slices.ContainsFunc(mod.Replace, func(r *modfile.Replace) bool { return r.Old.Path == path })
}

// moduleEdits returns the flags of "go mod edit" for what go.mod lacks.
func (o *options) moduleEdits() (edits []string, err error) {
	mod, err := readModule(o.module)
	if err != nil {
		return nil, err
	}
	tools := []string{"sqltestgen"}
	if o.workbench {
		tools = append(tools, "sqltest")
	}
	for _, name := range tools {
		path := ownModule + "/tools/" + name
		if !slices.ContainsFunc(mod.Tool, func(t *modfile.Tool) bool { return t.Path == path }) {
			edits = append(edits, "-tool="+path)
		}
	}
	clone, release := origin()
	switch {
	case requirement(mod, ownModule) != nil, mod.Module != nil && mod.Module.Mod.Path == ownModule:
	case replaces(mod, ownModule):
		edits = append(edits, "-require="+ownModule+"@v0.0.0")
	case release != "":
		edits = append(edits, "-require="+ownModule+"@"+release)
	case clone != "":
		edits = append(edits, "-require="+ownModule+"@v0.0.0", "-replace="+ownModule+"="+replacement(o.module, clone))
	default:
		return nil, errors.New("this sqltest does not know which clone it was built from; run this, and then init again:\n" +
			"go mod edit -replace=" + ownModule + "=PATH_OF_THE_CLONE")
	}
	return edits, nil
}

// origin returns the version of sqltest that this program was downloaded as, or else the clone that it was built in.
func origin() (clone, release string) {
	// A build in a clone has a version too, made of its commit, but no checksum.
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Path == ownModule && info.Main.Sum != "" {
		return "", info.Main.Version
	}
	_, file, _, _ := runtime.Caller(0)
	if !filepath.IsAbs(file) {
		return "", "" // built with -trimpath
	}
	root := discover.ModuleRoot(filepath.Dir(file))
	if root == "" || discover.ImportPath(root, root) != ownModule {
		return "", ""
	}
	return root, ""
}

// replacement returns the path of a clone for go.mod. Near the module it is relative, and so works on other machines.
func replacement(root, clone string) string {
	if path := relative(root, clone); !strings.HasPrefix(path, "../../") && !filepath.IsAbs(path) {
		return folderPath(root, clone)
	}
	return clone
}

// folderPath returns dir as the go.mod in root must spell it, so that it is not taken for a module's path.
func folderPath(root, dir string) string {
	path := relative(root, dir)
	if modfile.IsDirectoryPath(path) {
		return path
	}
	return "./" + path
}

// goMod runs a subcommand of "go mod" on the tests' module alone.
func (o *options) goMod(ctx context.Context, command string, args ...string) error {
	_, err := o.goCommand(ctx, []string{"GOWORK=off"}, append([]string{"mod", command}, args...)...)
	return err
}

// goCommand runs go in the tests' module, with further variables, and returns its standard output.
func (o *options) goCommand(ctx context.Context, env []string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = o.module
	cmd.Env = append(cmd.Environ(), env...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", strings.Join(args[:2], " "), err, strings.TrimSpace(stderr.String()))
	}
	return strings.TrimSpace(string(out)), nil
}
