package migrations

import (
	"crypto/sha256"
	"encoding/base64"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

const atlasSum = "atlas.sum"

var (
	atlasDirective = regexp.MustCompile(`(?m)^(?:--|#) ?atlas:(\w+)[ \t]*(.*)$`)
	// atlasHeader is the comments at the top of a file. They speak of the file only if an empty line follows them.
	atlasHeader    = regexp.MustCompile(`^(?:(?:--|#).*\n)+[ \t]*(?:\n|$)`)
	atlasDelimiter = regexp.MustCompile(`(?m)^-- atlas:delimiter +(.+)$`)
	// A file that says atlas:txtar is an archive, with one such line in front of each entry.
	atlasEntry = regexp.MustCompile(`(?m)^-- (\S+\.sql) --[ \t]*\n`)
)

// readAtlas starts at the last checkpoint, as Atlas does on an empty database.
func readAtlas(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.scripts()) {
		m := f.atlasScript(src)
		m.Version, _, _ = strings.Cut(strings.TrimSuffix(path.Base(src.Path), ".sql"), "_")
		m.Number = m.Version
		all = append(all, m)
	}
	sortByName(all)
	if f.Has(atlasSum) && f.load(atlasSum) != nil {
		f.checkAtlasSum(all)
	}
	start := 0
	for i, m := range all {
		if _, ok := atlasDirectives(m.File.Text)["checkpoint"]; ok {
			start = i
		}
	}
	return all[start:]
}

// checkAtlasSum looks for the hash of each file, which covers the names and the bytes of all up to it.
func (f *folder) checkAtlasSum(all []*model.Migration) {
	sums, hash := f.load(atlasSum).Text, sha256.New()
	for _, m := range all {
		name := path.Base(m.File.Path)
		hash.Write([]byte(name))
		if firstLine, _, _ := strings.Cut(m.File.Text, "\n"); strings.HasSuffix(firstLine, "atlas:sum ignore") {
			continue
		}
		saved, _ := fs.ReadFile(f.fsys, m.File.Path) // it has just been read, but its line ends count too
		hash.Write(saved)
		want := "\n" + name + " h1:"
		if f.Whole {
			want += base64.StdEncoding.EncodeToString(hash.Sum(nil))
		}
		if !strings.Contains(sums, want) {
			f.refuse(m.File.At(0), `%s does not have it as it is now: move the file, or run "atlas migrate hash"`, atlasSum)
			return
		}
	}
}

// atlasDirectives returns those that Atlas takes for the whole of text.
func atlasDirectives(text string) map[string]string {
	directives := map[string]string{}
	for _, match := range atlasDirective.FindAllStringSubmatch(atlasHeader.FindString(text), -1) {
		directives[match[1]] = strings.TrimSpace(match[2])
	}
	return directives
}

func (f *folder) atlasScript(src *source.File) *model.Migration {
	m := &model.Migration{File: src}
	if !strings.HasPrefix(src.Text, "-- atlas:txtar") {
		m.Sections = f.atlasSections(wholePart(src))
		return m
	}
	entries := atlasEntry.FindAllStringSubmatchIndex(src.Text, -1)
	for i, entry := range entries {
		end := len(src.Text)
		if i+1 < len(entries) {
			end = entries[i+1][0]
		}
		part := model.Part{Pos: src.At(entry[1]), SQL: src.Text[entry[1]:end]}
		switch src.Text[entry[2]:entry[3]] {
		case "migration.sql":
			m.Sections = f.atlasSections(part)
		case "down.sql":
			m.Down = &model.Down{Pos: src.At(entry[0]), Sections: f.atlasSections(part)}
		}
	}
	return m
}

func (f *folder) atlasSections(part model.Part) []model.Section {
	src := part.Pos.File
	noTransaction := atlasDirectives(part.SQL)["txmode"] == "none" || atlasDirectives(src.Text)["txmode"] == "none"
	at := atlasDelimiter.FindStringSubmatchIndex(part.SQL)
	if at == nil {
		return []model.Section{f.section(part, noTransaction)}
	}
	delimiter := strings.NewReplacer(`\n`, "\n", `\t`, "\t", `\r`, "").Replace(strings.Trim(part.SQL[at[2]:at[3]], `"' `))
	if at[0] > 0 {
		// Atlas goes by semicolons then, which does no harm where the statements have them too.
		if strings.HasSuffix(strings.TrimSpace(part.SQL), ";") && strings.TrimSpace(delimiter) == "" {
			return []model.Section{f.section(part, noTransaction)}
		}
		f.refuse(src.At(part.Pos.Offset+at[0]), "it takes a delimiter only from the first line")
	}
	part = model.Part{Pos: src.At(part.Pos.Offset + at[1]), SQL: part.SQL[at[1]:], Delimiter: delimiter}
	return []model.Section{f.section(part, noTransaction)}
}
