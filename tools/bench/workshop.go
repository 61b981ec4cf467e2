//go:build unix

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// A workshop is a module outside the checkout, with a package for each suite.
type workshop struct {
	dir, generator string
	// goTests is the binary of the hand-written tests, once it is built.
	goTests string
}

func newWorkshop() (*workshop, error) {
	dir, err := os.MkdirTemp("", "sqltest-bench-")
	if err != nil {
		return nil, err
	}
	w := &workshop{dir: dir, generator: filepath.Join(dir, "sqltestgen")}
	if err := testenv.InitModule(dir); err != nil {
		return w, err
	}
	_, err = w.command("", nil, "go", "build", "-o", w.generator, testenv.Path+"/tools/sqltestgen")()
	return w, err
}

func (w *workshop) prepare(pkg string, env, args []string) *exec.Cmd {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = filepath.Join(w.dir, pkg)
	cmd.Env = append(append(cmd.Environ(), "SQLTEST_SNAPSHOTS=no", "GOWORK=off"), env...)
	return cmd
}

// output runs a program in a package's folder, and returns what it prints.
func (w *workshop) output(pkg string, env []string, args ...string) (string, error) {
	out, err := w.prepare(pkg, env, args).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", args[0], err, out[max(len(out)-2000, 0):])
	}
	return string(out), nil
}

// command returns the side that runs a program in a package's folder.
func (w *workshop) command(pkg string, env []string, args ...string) side {
	return func() (cost, error) {
		cmd := w.prepare(pkg, env, args)
		start := time.Now()
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState == nil {
			return cost{}, err
		}
		c := cost{time.Since(start), int64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) >> 10} //nolint:unconvert // not int64 everywhere
		if runtime.GOOS == "darwin" {
			c.memory >>= 10
		}
		if err != nil {
			err = fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, out[max(len(out)-2000, 0):])
		}
		return c, err
	}
}

// write makes a package with the given files.
func (w *workshop) write(pkg string, files map[string]string) error {
	err := os.MkdirAll(filepath.Join(w.dir, pkg), 0o755)
	for name, text := range files {
		path := filepath.Join(w.dir, pkg, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644))
	}
	return err
}

// build generates a package's tests, from its files or from paths, and builds their binary.
func (w *workshop) build(pkg string, files map[string]string, paths ...string) error {
	if err := w.write(pkg, files); err != nil {
		return err
	}
	if _, err := w.command(pkg, nil, append([]string{w.generator}, paths...)...)(); err != nil {
		return err
	}
	_, err := w.command(pkg, nil, "go", "test", "-c", "-o", "suite.test")()
	return err
}

func (w *workshop) test(pkg string, env ...string) side {
	return w.command(pkg, env, "./suite.test", "-test.parallel=8")
}

// only returns the side that runs one test function of a package.
func (w *workshop) only(pkg, test string, env ...string) side {
	return w.command(pkg, env, "./suite.test", "-test.parallel=8", "-test.run=^"+test+"$")
}
