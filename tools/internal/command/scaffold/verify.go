package scaffold

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

// checkedEngines are those on which the checks of @verify are tested.
var checkedEngines = []string{"sqlite", "postgres", "mysql"}

const verifyTemplate = `
%[1]s Each new migration gets a case for each check, after go generate.
%[1]s To check the older ones too, remove "after" and its version, or write "since VERSION".
@verify %[2]s after %[3]s
`

// verifyLines returns the paragraph that checks the migrations after last. comment starts a comment.
func verifyLines(comment, last string) string {
	if last == "" {
		return ""
	}
	return fmt.Sprintf(verifyTemplate, comment, strings.Join(syntax.MigrationChecks, " "), last)
}

// lastMigration returns the name of the migration that new ones will follow, as a source writes it.
// It returns "" unless the file's migrations end in a history, which a file of the whole schema is not.
func lastMigration(file *plan.File) string {
	if file.Migrations == nil || !slices.Contains(checkedEngines, file.Databases[0].Engine) {
		return ""
	}
	sets := file.Migrations.Sets
	set := sets[len(sets)-1]
	for _, m := range slices.Backward(set.Files) {
		switch {
		case m.Number == "" && set.Layout == "Flyway":
			continue // repeatable files and callbacks always come last
		case m.File.Path == set.Path, m.Number == "" && (set.Files[0].Number != "" || set.Layout == "plain"):
			return "" // new migrations would come before this file, and never be checked
		case m.Number != "" && !isShared(sets, m.Number, m.Dialect):
			return m.Number
		}
		return strconv.Quote(path.Join(path.Base(set.Path), m.Name))
	}
	return ""
}

// isShared reports whether several migrations have a number.
func isShared(sets []*plan.MigrationSet, number, dialect string) bool {
	count := 0
	for _, set := range sets {
		for _, m := range set.Files {
			if strings.TrimLeft(m.Number, "0") == strings.TrimLeft(number, "0") && m.Dialect == dialect {
				count++
			}
		}
	}
	return count > 1
}
