// Package filecache keeps database files that are built once and then shared,
// also by test binaries that run at the same time.
package filecache

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/gofrs/flock"
)

const (
	// An entry that nothing has asked for this long is removed.
	maxAge = 30 * 24 * time.Hour
	// An entry's time is renewed at most this often.
	touchAfter = 24 * time.Hour
)

// Dir returns the cache's folder, and creates it.
func Dir() (string, error) {
	candidates := []string{os.Getenv("SQLTEST_CACHE_DIR")}
	if candidates[0] == "" {
		// Containers often have no home folder, or a read-only one.
		candidates[0] = filepath.Join(os.TempDir(), fmt.Sprintf("sqltest-cache-%d", os.Getuid()))
		if base, err := os.UserCacheDir(); err == nil {
			candidates = []string{filepath.Join(base, "sqltest"), candidates[0]}
		}
	}
	var err error
	for _, dir := range candidates {
		err = os.MkdirAll(dir, 0o700)
		if err == nil {
			return filepath.Abs(dir)
		}
	}
	return "", fmt.Errorf("cannot create a cache folder (set SQLTEST_CACHE_DIR): %w", err)
}

// Get returns the path of the entry called name. If there is none, one caller's
// build writes it to the path that it is given, while the others wait.
func Get(ctx context.Context, name string, build func(path string) error) (string, error) {
	return GetRecent(ctx, name, 0, build)
}

// GetRecent is Get, but builds again an entry that is older than limit, unless that is zero.
func GetRecent(ctx context.Context, name string, limit time.Duration, build func(path string) error) (string, error) {
	dir, err := Dir()
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, name+entrySuffix)
	if present(path, limit) {
		return path, nil
	}
	lock := flock.New(path + ".lock")
	if _, err := lock.TryLockContext(ctx, 5*time.Millisecond); err != nil {
		return "", fmt.Errorf("waiting for another process to build %s: %w", path, err)
	}
	defer lock.Close()
	if present(path, limit) {
		return path, nil
	}
	prune(dir)

	// The entry gets its name last, so a build that was killed is never used.
	partial := path + ".partial"
	_ = os.Remove(partial)
	if err := build(partial); err != nil {
		_ = os.Remove(partial)
		return "", err
	}
	return path, install(partial, path)
}

// Has reports whether [GetRecent] would find the entry.
func Has(name string, limit time.Duration) bool {
	dir, err := Dir()
	return err == nil && present(filepath.Join(dir, name+entrySuffix), limit)
}

// Load returns what [Store] last wrote under name, or nil.
func Load(name string) []byte {
	dir, err := Dir()
	if err != nil || !Has(name, 0) {
		return nil
	}
	data, _ := os.ReadFile(filepath.Join(dir, name+entrySuffix)) // another process may have removed it
	return data
}

// Store replaces an entry in one step.
func Store(name string, data []byte) error {
	dir, err := Dir()
	if err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, name+"-*.partial")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(data)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return install(file.Name(), filepath.Join(dir, name+entrySuffix))
}

const entrySuffix = ".sqltest-db"

// sizeSuffix ends the name of the file that holds an entry's size. A full disk, a power cut or
// a restored CI cache can leave an entry short, and an empty file is a valid SQLite database.
const sizeSuffix = ".size"

func install(partial, path string) error {
	info, err := os.Stat(partial)
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+sizeSuffix, []byte(sizeOf(info)), 0o600); err != nil {
		return err
	}
	return os.Rename(partial, path)
}

func sizeOf(info os.FileInfo) string { return strconv.FormatInt(info.Size(), 10) }

func present(path string, limit time.Duration) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	if size, _ := os.ReadFile(path + sizeSuffix); string(size) != sizeOf(info) {
		return false
	}
	age := time.Since(info.ModTime())
	if limit > 0 {
		return age < limit
	}
	if age > touchAfter {
		_ = os.Chtimes(path, time.Time{}, time.Now())
	}
	return true
}

// prune is best effort: a stale entry costs only space.
func prune(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != entrySuffix {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > maxAge {
			path := filepath.Join(dir, entry.Name())
			_ = os.Remove(path)
			_ = os.Remove(path + sizeSuffix)
			_ = os.Remove(path + ".lock")
		}
	}
}
