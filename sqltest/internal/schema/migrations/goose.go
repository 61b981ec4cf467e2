package migrations

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

var (
	gooseFile  = regexp.MustCompile(`^0*[1-9]\d*_.*\.sql$`)
	gooseMark  = regexp.MustCompile(`(?i)^\s*--\s*\+goose\b(.*)`)
	gooseWords = []string{"up", "down", "statementbegin", "statementend", "no transaction", "envsub on", "envsub off"}

	gooseSyntax = &markSyntax{
		up: "-- +goose Up", parse: parseGooseMark, ordered: true,
		ignores: func(line string) bool { return line == "\n" || isComment(line) },
	}
)

func readGoose(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadMarked(f.matchingOrAll(gooseFile), gooseClue) {
		m := f.readMarked(src, gooseSyntax)
		if gooseFile.MatchString(path.Base(src.Path)) {
			m.Version = number(src)
		}
		all = append(all, m)
	}
	f.wantUniqueVersions(all)
	return all
}

// parseGooseMark follows goose in taking any comment that holds "+goose" for a mark.
func parseGooseMark(line string) (mark, bool) {
	if !isComment(line) {
		return mark{}, false
	}
	seen := strings.Contains(line, "+goose")
	match := gooseMark.FindStringSubmatch(line)
	if match == nil {
		return mark{refused: true}, seen
	}
	written := strings.ToLower(strings.TrimSpace(strings.ReplaceAll(match[1], "--", "")))
	m := mark{unseen: !seen, refused: line[0] != '-' || !slices.Contains(gooseWords, written)}
	m.word, m.noTransaction = strings.CutSuffix(strings.Join(strings.Fields(written), " "), " notransaction")
	if first, _, _ := strings.Cut(m.word, " "); first == "up" || first == "down" {
		m.word = first
	}
	return m, true
}

func isComment(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "--") }

var (
	sqlMigrateMark      = regexp.MustCompile(`(?i)^\s*--\s*\+migrate\s+(up|down|statementbegin|statementend)\b(.*)`)
	sqlMigrateExactMark = regexp.MustCompile(`^-- \+migrate \s*(Up|Down|StatementBegin|StatementEnd)(\s|$)`)

	sqlMigrateSyntax = &markSyntax{
		up: "-- +migrate Up", parse: parseSQLMigrateMark,
		ignores: func(line string) bool { return strings.HasPrefix(line, "-- ") },
	}
)

func readSQLMigrate(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadMarked(f.scripts(), sqlMigrateClue) {
		m := f.readMarked(src, sqlMigrateSyntax)
		m.Version = path.Base(src.Path)
		all = append(all, m)
	}
	// Numbered files go first, by their number. After that, digits are just characters.
	slices.SortFunc(all, func(a, b *model.Migration) int {
		return cmp.Or(compareVersions(cmp.Or(number(a.File), "~"), cmp.Or(number(b.File), "~")), cmp.Compare(a.Version, b.Version))
	})
	return all
}

func parseSQLMigrateMark(line string) (mark, bool) {
	if !isComment(line) {
		return mark{}, false
	}
	match := sqlMigrateMark.FindStringSubmatch(line)
	if match == nil {
		return mark{}, false
	}
	return mark{
		word:          strings.ToLower(match[1]),
		noTransaction: slices.Contains(strings.Fields(match[2]), "notransaction"),
		unseen:        !sqlMigrateExactMark.MatchString(line),
	}, true
}
