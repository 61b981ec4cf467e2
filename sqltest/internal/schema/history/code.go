package history

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"
)

// ownCode returns a hash that changes with sqltest's own code, since another release may judge otherwise.
// A test binary does not know its modules' versions, and a clone has none. The binary itself would do, but
// it changes with each new migration. So it serves only where the sources are gone, or newer than it.
var ownCode = sync.OnceValues(func() (string, error) {
	binary, err := os.Executable()
	if err != nil {
		return "", err
	}
	info, err := os.Stat(binary)
	if err != nil {
		return "", err
	}
	// With -trimpath, the path is not absolute.
	if _, file, _, _ := runtime.Caller(0); filepath.IsAbs(file) {
		if sum, err := hashSources(filepath.Join(file, "..", "..", "..", ".."), info.ModTime()); err == nil {
			return sum, nil
		}
	}
	return hashFiles(binary)
})

// hashSources hashes the Go files below dir, but for tests. It fails if one was written after a time.
func hashSources(dir string, built time.Time) (string, error) {
	var paths []string
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		info, err := entry.Info()
		if err == nil && info.ModTime().After(built) {
			return errors.New(path + " has changed since it was compiled")
		}
		paths = append(paths, path)
		return err
	})
	if err != nil {
		return "", err
	}
	return hashFiles(paths...)
}

func hashFiles(paths ...string) (string, error) {
	sum := sha256.New()
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return "", err
		}
		_, err = io.Copy(sum, file)
		if err := errors.Join(err, file.Close()); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%x", sum.Sum(nil)), nil
}
