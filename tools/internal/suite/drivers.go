package suite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/gotest"
)

// driverFlags returns the further flags that a command needs to build its overlay.
// "go mod tidy" cannot see an overlay, so go.mod may lack the driver of an engine
// that only this run uses. That is added to a copy of go.mod in the command's TempDir.
func driverFlags(ctx context.Context, cmd gotest.Command) ([]string, error) {
	load := func(flags ...string) error {
		_, err := cmd.Output(ctx, slices.Concat([]string{"list", "-deps", "-test"}, flags, cmd.Args)...)
		return err
	}
	if load() == nil {
		return nil, nil
	}
	settings, err := cmd.Output(ctx, "env", "GOMOD", "GOWORK")
	if err != nil {
		return nil, err
	}
	original, workspace, _ := strings.Cut(strings.TrimSpace(settings), "\n")
	if workspace != "" && workspace != "off" {
		// A workspace finds drivers by itself, so the fault is another, which go test will report.
		return nil, nil
	}
	for _, extension := range []string{".mod", ".sum"} {
		text, err := os.ReadFile(strings.TrimSuffix(original, ".mod") + extension)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if err := os.WriteFile(filepath.Join(cmd.TempDir, "go"+extension), text, 0o600); err != nil {
			return nil, err
		}
	}
	modfile := "-modfile=" + filepath.Join(cmd.TempDir, "go.mod")
	if err := load("-mod=mod", modfile); err != nil {
		return nil, fmt.Errorf("cannot load the packages that the tests import: %w", err)
	}
	// A vendor folder lacks the driver too.
	return []string{modfile, "-mod=readonly"}, nil
}
