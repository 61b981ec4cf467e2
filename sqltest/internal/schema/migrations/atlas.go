package migrations

import (
	"path"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

const atlasSum = "atlas.sum"

var (
	atlasDirective = regexp.MustCompile(`(?m)^-- atlas:(\w+)[ \t]*(.*)$`)
	// A file that says atlas:txtar is an archive, with one such line in front of each entry.
	atlasEntry = regexp.MustCompile(`(?m)^-- (\S+\.sql) --[ \t]*$`)
)

// readAtlas starts at the last checkpoint, as Atlas does on an empty database.
func readAtlas(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.scripts()) {
		all = append(all, atlasScript(src))
	}
	sortByName(all)
	if f.Has(atlasSum) && f.load(atlasSum) != nil {
		sums := f.load(atlasSum).Text
		for _, m := range all {
			if !strings.Contains(sums, "\n"+path.Base(m.File.Path)+" h1:") {
				f.fail(`%s is not in %s, so Atlas would refuse the folder; move the file, or run "atlas migrate hash"`, m.File.Path, atlasSum)
			}
		}
	}
	start := 0
	for i, m := range all {
		if _, ok := atlasDirectives(m.File)["checkpoint"]; ok {
			start = i
		}
	}
	return all[start:]
}

func atlasDirectives(src *source.File) map[string]string {
	directives := map[string]string{}
	for _, match := range atlasDirective.FindAllStringSubmatch(src.Text, -1) {
		directives[match[1]] = strings.TrimSpace(match[2])
	}
	return directives
}

func atlasScript(src *source.File) *model.Migration {
	version, _, _ := strings.Cut(strings.TrimSuffix(path.Base(src.Path), ".sql"), "_")
	m := whole(src, version, model.AlwaysTransaction)
	section, directives := &m.Sections[0], atlasDirectives(src)
	if directives["txmode"] == "none" {
		section.Transaction = model.NoTransaction
	}
	part := section.Parts[0]
	if _, ok := directives["txtar"]; ok {
		part = atlasMigrationEntry(src)
	}
	section.Parts = []model.Part{part}
	if delimiter := strings.Trim(directives["delimiter"], `"'`); delimiter != "" {
		// The directive holds the delimiter too.
		if at := strings.Index(part.SQL, "-- atlas:delimiter"); at >= 0 {
			line, _, _ := strings.Cut(part.SQL[at:], "\n")
			part = model.Part{Pos: src.At(part.Pos.Offset + at + len(line)), SQL: part.SQL[at+len(line):]}
		}
		section.Parts = cut(part, strings.NewReplacer(`\n`, "\n", `\t`, "\t", `\r`, "").Replace(delimiter))
	}
	return m
}

func atlasMigrationEntry(src *source.File) model.Part {
	entries := atlasEntry.FindAllStringSubmatchIndex(src.Text, -1)
	for i, entry := range entries {
		if src.Text[entry[2]:entry[3]] != "migration.sql" {
			continue
		}
		end := len(src.Text)
		if i+1 < len(entries) {
			end = entries[i+1][0]
		}
		return model.Part{Pos: src.At(entry[1]), SQL: src.Text[entry[1]:end]}
	}
	return model.Part{Pos: src.At(0)}
}

// cut returns the blocks between the separators of part.
func cut(part model.Part, separator string) []model.Part {
	var blocks []model.Part
	offset := part.Pos.Offset
	for text := range strings.SplitSeq(part.SQL, separator) {
		blocks = append(blocks, model.Part{Pos: part.Pos.File.At(offset), SQL: text, Block: true})
		offset += len(text) + len(separator)
	}
	return blocks
}
