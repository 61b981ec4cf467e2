package local

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
)

// A Workspace is where a server's programs run, as the server's user.
type Workspace struct {
	// Program is the path of the server's program.
	Program string
	// Dir is for any files, and Data, in it, is the data folder.
	Dir, Data string

	// owner is the server's user and group, or -1 for our own.
	owner int
	// attributes put a process in the watchdog's process group, so that it ends with that.
	attributes *syscall.SysProcAttr
}

// Tool returns the path of a program of the same installation by one of its names, or "".
func (w *Workspace) Tool(names ...string) string {
	for _, folder := range []string{".", "../bin", "../scripts"} {
		for _, name := range names {
			if path, err := exec.LookPath(filepath.Join(filepath.Dir(w.Program), folder, name)); err == nil {
				return path
			}
		}
	}
	return ""
}

// Run runs a program to its end, and returns its standard output.
func (w *Workspace) Run(ctx context.Context, input, program string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := w.command(ctx, program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s: %w\n%s", program, err, lastLines(stdout.String()+stderr.String()))
	}
	return stdout.String(), nil
}

// WriteFile writes a file in Dir that the server can read, and returns its path.
func (w *Workspace) WriteFile(name, text string) (string, error) {
	root, err := os.OpenRoot(w.Dir)
	if err != nil {
		return "", err
	}
	defer root.Close()
	if err := root.WriteFile(name, []byte(text), 0o600); err != nil {
		return "", err
	}
	return filepath.Join(w.Dir, name), root.Lchown(name, w.owner, w.owner)
}

func (w *Workspace) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.SysProcAttr = w.Dir, w.attributes
	// The user's PGOPTIONS, MYSQL_HOME and the like are meant for other servers.
	cmd.Env = []string{"HOME=" + w.Dir, "TMPDIR=" + w.Dir, "LC_ALL=C", "TZ=UTC", "PATH=" + os.Getenv("PATH") + systemPath}
	for _, name := range []string{"LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "LOCALE_ARCHIVE", "TZDIR"} {
		if value := os.Getenv(name); value != "" {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	return cmd
}

// systemPath ends PATH, for the shell's own tools.
const systemPath = ":/usr/bin:/bin"

func lastLines(text string) string {
	const shown = 15
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-shown):], "\n")
}

// recipeVersion is part of an archive's name. Raise it when a [Recipe.Init] changes.
const recipeVersion = 1

// fill makes the data folder, from the cache if it can.
func (w *Workspace) fill(ctx context.Context, r Recipe) error {
	program, err := os.Stat(w.Program)
	if err != nil {
		return err
	}
	key := sha256.Sum256(fmt.Append(nil, w.Program, program.Size(), program.ModTime().Unix(), recipeVersion))
	made := false
	archive, err := filecache.Get(ctx, fmt.Sprintf("%s-server-%x", r.Name, key[:8]), func(path string) error {
		made = true
		if err := w.handOver(); err != nil {
			return err
		}
		if err := r.Init(ctx, w); err != nil {
			return err
		}
		return w.pack(path)
	})
	if err != nil || made {
		return err
	}
	if err := w.unpack(archive); err != nil {
		// The next run makes it again.
		return errors.Join(fmt.Errorf("unpacking %s: %w", archive, err), os.Remove(archive))
	}
	return w.handOver()
}

func (w *Workspace) pack(path string) error {
	root, err := os.OpenRoot(w.Dir)
	if err != nil {
		return err
	}
	defer root.Close()
	data, err := fs.Sub(root.FS(), filepath.Base(w.Data))
	if err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	archive := zip.NewWriter(file)
	archive.RegisterCompressor(zip.Deflate, func(out io.Writer) (io.WriteCloser, error) {
		// Inflating would take longer than the rest of a start.
		return flate.NewWriter(out, flate.NoCompression)
	})
	return errors.Join(archive.AddFS(data), archive.Close(), file.Close())
}

func (w *Workspace) unpack(path string) error {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return err
	}
	defer archive.Close()
	// PostgreSQL refuses a folder that others may read.
	if err := os.Mkdir(w.Data, 0o700); err != nil {
		return err
	}
	return os.CopyFS(w.Data, archive)
}

// handOver gives Dir to the server's user. Dir itself goes last: until then, that user cannot change what is walked.
func (w *Workspace) handOver() error {
	if w.owner < 0 {
		return nil
	}
	err := filepath.WalkDir(w.Dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == w.Dir {
			return err
		}
		return os.Lchown(path, w.owner, w.owner)
	})
	if err != nil {
		return err
	}
	return os.Lchown(w.Dir, w.owner, w.owner)
}
