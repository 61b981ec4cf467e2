package local

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// find returns the server's program: the one in PATH, or else the newest in the usual folders.
func (r Recipe) find() (string, error) {
	candidates := slices.Clone(r.Programs)
	for _, pattern := range r.Folders {
		folders, _ := filepath.Glob(pattern) // The patterns are ours.
		slices.SortStableFunc(folders, func(a, b string) int { return slices.Compare(numbersIn(b), numbersIn(a)) })
		for _, folder := range folders {
			for _, name := range r.Programs {
				candidates = append(candidates, filepath.Join(folder, name))
			}
		}
	}
	for _, candidate := range candidates {
		if path, err := exec.LookPath(candidate); err == nil {
			// The other programs of the same version are beside the real file, not beside a link.
			return filepath.EvalSymlinks(path)
		}
	}
	return "", fmt.Errorf("there is no %s in PATH or in %s: %s",
		strings.Join(r.Programs, " or "), strings.Join(r.Folders, ", "), r.Install)
}

var number = regexp.MustCompile(`\d+`)

// numbersIn returns the numbers in a folder's path, by which versions sort.
func numbersIn(folder string) (numbers []int) {
	for _, digits := range number.FindAllString(folder, -1) {
		n, _ := strconv.Atoi(digits)
		numbers = append(numbers, n)
	}
	return numbers
}
