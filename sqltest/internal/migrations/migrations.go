// Package migrations reads a folder of migrations in the layouts of goose and
// golang-migrate, or of plain .sql files. It does not use those tools'
// libraries, whose go.mod files would bring every driver to every user.
package migrations

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
)

var (
	goMigration = regexp.MustCompile(`^\d+_.*\.go$`)
	downFile    = regexp.MustCompile(`(?i)(^|\.)down\.sql$`)
	upFile      = regexp.MustCompile(`(?i)^\d+_.*\.up\.sql$`)
	digits      = regexp.MustCompile(`\d+`)
	// The marks of goose, and those of sql-migrate and dbmate, whose down
	// sections must not run just because the files look plain.
	section       = regexp.MustCompile(`(?im)^[ \t]*--[ \t]*(?:\+goose[ \t]+|\+migrate[ \t]+|migrate:)(up|down)\b.*$`)
	noTransaction = regexp.MustCompile(`(?im)^[ \t]*--.*(\+goose[ \t]+NO TRANSACTION|\bnotransaction\b|\btransaction:false\b|tern: disable-tx)`)
	substitution  = regexp.MustCompile(`(?im)^[ \t]*--[ \t]*\+goose[ \t]+ENVSUB[ \t]+ON`)
)

const ternSeparator = "---- create above / drop below ----"

// Load fills in m from its folder, which is relative to dir, and returns what it read.
func Load(dir string, m *model.Migrations, faults *source.Diagnostics) (inputs []string) {
	inputs = []string{m.Dir}
	hash := sha256.New()
	for _, name := range list(dir, m, faults) {
		inputs = append(inputs, name)
		src, err := source.Read(dir, name)
		if err != nil {
			faults.Include(m.Pos, err)
			continue
		}
		step := up(src, faults)
		m.Steps = append(m.Steps, step)
		fmt.Fprintf(hash, "%t %d %s", step.Atomic, len(step.SQL), step.SQL)
	}
	m.Key = fmt.Sprintf("%x", hash.Sum(nil))
	return inputs
}

// list returns the files that migrate up, in order.
func list(dir string, m *model.Migrations, faults *source.Diagnostics) []string {
	entries, err := os.ReadDir(source.Locate(dir, m.Dir))
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		faults.Add(m.Pos, "cannot read the migrations in %s: %v", m.Dir, err)
		return nil
	}
	var names []string
	for _, entry := range entries {
		name := entry.Name()
		switch {
		case strings.HasPrefix(name, "."), downFile.MatchString(name):
		case goMigration.MatchString(name) && !strings.HasSuffix(name, "_test.go"):
			faults.Add(m.Pos, `%s is a migration written in Go; register your migration code with sqltest.Setup, and write "@migrations go:NAME"`, path.Join(m.Dir, name))
		case !entry.IsDir() && strings.EqualFold(path.Ext(name), ".sql"):
			names = append(names, path.Join(m.Dir, name))
		}
	}
	if len(names) == 0 {
		faults.Add(m.Pos, "%s holds no .sql migration", m.Dir)
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(sortKey(a), sortKey(b)), cmp.Compare(a, b)) })
	return names
}

// sortKey puts 2_b.sql before 10_a.sql.
func sortKey(name string) string {
	return digits.ReplaceAllStringFunc(path.Base(name), func(n string) string { return fmt.Sprintf("%030s", n) })
}

// up returns the part of a file that migrates up.
func up(src *source.File, faults *source.Diagnostics) *model.Step {
	step := &model.Step{Pos: src.At(0), Label: "migration " + path.Base(src.Path), SQL: src.Text, Atomic: upFile.MatchString(path.Base(src.Path))}
	marks := section.FindAllStringSubmatchIndex(src.Text, -1)
	if len(marks) == 0 {
		if above, _, isTern := strings.Cut(src.Text, ternSeparator); isTern {
			step.SQL, step.Atomic = above, !noTransaction.MatchString(above)
		}
		return step
	}
	if at := substitution.FindStringIndex(src.Text); at != nil {
		faults.Add(src.At(at[0]), `ENVSUB is not supported; run goose from a Go setup, with "@migrations go:NAME"`)
	}
	ups := 0
	for i, mark := range marks {
		if !strings.EqualFold(src.Text[mark[2]:mark[3]], "up") {
			continue
		}
		end := len(src.Text)
		if i+1 < len(marks) {
			end = marks[i+1][0]
		}
		ups++
		step.Pos, step.SQL = src.At(mark[1]), src.Text[mark[1]:end]
	}
	if ups != 1 {
		faults.Add(src.At(marks[len(marks)-1][0]), "a migration needs exactly one Up section, and this has %d", ups)
	}
	step.Atomic = !noTransaction.MatchString(src.Text)
	return step
}
