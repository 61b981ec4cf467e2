// Package versions finds the migrations that @verify, @accept and @across name, and adds the cases of @verify to a plan.
package versions

import (
	"path"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A history is the migrations of a plan, in order. A Go migration is a version with no files.
type history struct {
	versions []*model.Version
	// named holds the indexes of the versions that go by each name.
	named  map[string][]int
	faults *source.Diagnostics
}

// Of returns the migrations of sets that a source can name, in order.
func Of(sets []*model.MigrationSet) []*model.Version {
	var all []*model.Version
	for _, set := range sets {
		if set.Go != nil {
			all = append(all, &model.Version{Title: set.Path, Set: set})
		}
		byNumber := map[string]*model.Version{}
		for _, file := range set.Files {
			// Flyway's callbacks and repeatable files have no place of their own in a history.
			if file.Number == "" && set.Layout == "Flyway" {
				continue
			}
			if v := byNumber[file.Number]; v != nil && (file.Dialect != "" || v.Files[0].Dialect != "") {
				v.Files = append(v.Files, file)
				continue
			}
			byNumber[file.Number] = &model.Version{Title: title(file), Set: set, Files: []*model.Migration{file}}
			all = append(all, byNumber[file.Number])
		}
	}
	return all
}

// title returns a file's name from its version on, without the endings that all of its kind have.
func title(file *model.Migration) string {
	name := file.Name
	if file.Number != "" {
		// The version may be in the name of the file's folder.
		for _, part := range slices.Backward(strings.Split(name, "/")) {
			if at := strings.Index(part, file.Number); at >= 0 {
				name = part[at:]
				break
			}
		}
	}
	for _, ending := range []string{".sql", ".SQL", ".cypher", ".up", "/up", "/migration", "." + file.Dialect} {
		name = strings.TrimSuffix(name, ending)
	}
	return name
}

func newHistory(sets []*model.MigrationSet, faults *source.Diagnostics) *history {
	h := &history{versions: Of(sets), named: map[string][]int{}, faults: faults}
	for i, v := range h.versions {
		names := []string{v.Title}
		for _, file := range v.Files {
			names = append(names, withoutZeros(file.Number), file.Version, file.Name, path.Base(file.Name), file.File.Path)
			names = append(names, path.Join(path.Base(v.Set.Path), file.Name))
		}
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			if name != "" {
				h.named[name] = append(h.named[name], i)
			}
		}
	}
	return h
}

func withoutZeros(number string) string {
	for len(number) > 1 && number[0] == '0' && '0' <= number[1] && number[1] <= '9' {
		number = number[1:]
	}
	return number
}

// find returns the index of the version with a name. It reports false after a fault.
func (h *history) find(name model.MigrationName) (int, bool) {
	found := h.named[name.Text]
	if found == nil {
		found = h.named[withoutZeros(name.Text)]
	}
	shown := source.Shorten(name.Text, 80)
	switch {
	case len(found) == 0:
		h.faults.Add(name.Pos, "unknown migration %q; give a version or a file's name%s", shown, h.span())
	case h.versions[found[0]].Files == nil:
		h.faults.Add(name.Pos, "%s is a Go migration, which cannot be run a step at a time", shown)
	case len(found) > 1:
		first, second := h.versions[found[0]].Files[0], h.versions[found[1]].Files[0]
		h.faults.Add(name.Pos, "%q could be %s or %s; give the file's name, with its folder if need be", shown, first.File.Path, second.File.Path)
	default:
		return found[0], true
	}
	return 0, false
}

// span ends a message with the names that there are.
func (h *history) span() string {
	switch len(h.versions) {
	case 0:
		return ""
	case 1:
		return " (there is only " + h.versions[0].Title + ")"
	}
	return " (they go from " + h.versions[0].Title + " to " + h.versions[len(h.versions)-1].Title + ")"
}

// requireSQL reports a Go migration among the versions before end. directive stands at pos.
func (h *history) requireSQL(pos source.Pos, directive string, end int) {
	at := slices.IndexFunc(h.versions[:end], func(v *model.Version) bool { return v.Files == nil })
	if at >= 0 {
		h.faults.Add(pos, "%s runs the migrations one at a time, and the Go migration %s is in the way; "+
			"move this to a file whose @migrations are all SQL", directive, h.versions[at].Title)
	}
}
