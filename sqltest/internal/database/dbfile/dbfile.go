// Package dbfile gives a case a database file of its own, for the engines that work on files.
package dbfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A File is a database file in a private folder. A nil File is a database in memory.
type File struct {
	Path string
	kept bool
}

// New returns a copy of the database at from, or a place for a new one if from is empty.
func New(from string) (*File, error) {
	dir, err := os.MkdirTemp("", "sqltest-")
	if err != nil {
		return nil, err
	}
	f := &File{Path: filepath.Join(dir, "test.db")}
	if from == "" {
		return f, nil
	}
	err = copyFile(f.Path, from)
	// Committed rows may still be in SQLite's write-ahead log, or in Turso's.
	for _, suffix := range []string{"-wal", "-log"} {
		if failure := copyFile(f.Path+suffix, from+suffix); !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot copy the database file: %w", err), f.Close())
	}
	return f, nil
}

// For returns the file that spec asks for, or nil if memory will do. build
// applies spec.Base to the file that it is given, and leaves nothing in a log.
// What it builds is kept for every later call with the same flavor.
func For(ctx context.Context, spec engine.Spec, flavor string, build func(path string) error) (*File, error) {
	switch {
	case spec.From != nil:
		return nil, engine.ErrNoShortcut
	case spec.Base == nil && spec.Path == "" && !spec.OnDisk && spec.Connections == 0:
		return nil, nil
	case spec.Base == nil:
		return New(spec.Path)
	case spec.Fresh || spec.Path != "":
		return built(spec.Path, build)
	}
	cached, err := filecache.GetRecent(ctx, flavor+"-"+spec.Base.Key, spec.Base.MaxAge, func(path string) error {
		f, err := built("", build)
		if err != nil {
			return err
		}
		return errors.Join(copyFile(path, f.Path), f.Close())
	})
	if err != nil {
		return nil, err
	}
	return New(cached)
}

func built(from string, build func(path string) error) (*File, error) {
	f, err := New(from)
	if err != nil {
		return nil, err
	}
	if err := build(f.Path); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func copyFile(to, from string) error {
	src, err := os.Open(from)
	if err != nil {
		return err
	}
	defer src.Close()
	dst, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(dst, src)
	return errors.Join(err, dst.Close())
}

// Name returns what SQLite and its kin open the database by.
func (f *File) Name() string {
	if f == nil {
		return ":memory:"
	}
	return f.Path
}

// Keep makes the file outlive Close, and returns its path as one word of a command line.
func (f *File) Keep() string {
	f.kept = true
	return Word(f.Path)
}

// Save keeps the database that c has open, in memory or in f, and returns the
// command that opens it with program. c speaks SQLite's dialect.
func (f *File) Save(ctx context.Context, c engine.Conn, program string) (string, error) {
	run := func(sql string) error { return c.Run(ctx, engine.Query{SQL: sql}, engine.Discard) }
	// What the case wrote is what its author wants to see. With no transaction open, both fail.
	if run("COMMIT") != nil {
		_ = run("ROLLBACK")
	}
	if f == nil {
		var err error
		f, err = New("")
		if err != nil {
			return "", err
		}
		if err := run("VACUUM INTO " + sqltext.QuoteString(engine.SQLite, f.Path)); err != nil {
			return "", errors.Join(err, f.Close())
		}
	}
	return program + " " + f.Keep(), nil
}

// Word quotes text as one word of a POSIX command line.
func Word(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// Close removes the file, and whatever was put beside it.
func (f *File) Close() error {
	if f == nil || f.kept {
		return nil
	}
	return os.RemoveAll(filepath.Dir(f.Path))
}
