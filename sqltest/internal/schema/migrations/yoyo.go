package migrations

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

var (
	// yoyo looks for directives only in the comments at the top of a file.
	yoyoHeader        = regexp.MustCompile(`^(?:[ \t]*(?:--.*)?(?:\n|$))*`)
	yoyoDepends       = regexp.MustCompile(`(?m)^[ \t]*--[ \t]*depends[ \t]*:(.*)$`)
	yoyoNoTransaction = regexp.MustCompile(`(?m)^[ \t]*--[ \t]*transactional[ \t]*:[ \t]*(?i:false)`)
	pythonFile        = regexp.MustCompile(`\.py$`)
)

func (f *folder) isYoyo() bool {
	return f.Has("yoyo.ini") || slices.ContainsFunc(f.scripts(), func(name string) bool {
		header := yoyoHeader.FindString(f.text(name))
		return strings.HasSuffix(name, ".rollback.sql") || yoyoDepends.MatchString(header) || yoyoNoTransaction.MatchString(header)
	})
}

// readYoyo puts the post-apply hooks last.
func readYoyo(f *folder) []*model.Migration {
	for _, name := range f.matching(pythonFile) {
		if isNumbered(name) || strings.Contains(f.text(name), "step(") {
			f.fail("%s is a migration written in Python; %s", f.path(name), useGoSetup)
		}
	}
	files := readPlain(f)
	sortByName(files)
	var all, hooks []*model.Migration
	for _, m := range files {
		if yoyoNoTransaction.MatchString(yoyoHeader.FindString(m.File.Text)) {
			m.Sections[0].Transaction = model.NoTransaction
			if m.Down != nil && m.Down.Err == nil {
				m.Down.Sections[0].Transaction = model.NoTransaction
			}
		}
		if id := strings.TrimSuffix(path.Base(m.File.Path), path.Ext(m.File.Path)); strings.HasPrefix(id, "post-apply") {
			hooks = append(hooks, m)
		} else {
			m.Version, all = id, append(all, m)
		}
	}
	return append(f.inYoyoOrder(all), hooks...)
}

// inYoyoOrder takes, again and again, the first file that waits for no other. So a file does not pull those that it depends on forward.
func (f *folder) inYoyoOrder(left []*model.Migration) (sorted []*model.Migration) {
	isLeft, needs := map[string]bool{}, map[*model.Migration][]string{}
	for _, m := range left {
		isLeft[m.Version] = true
	}
	for _, m := range left {
		for _, at := range yoyoDepends.FindAllStringSubmatchIndex(yoyoHeader.FindString(m.File.Text), -1) {
			for id := range strings.FieldsSeq(m.File.Text[at[2]:at[3]]) {
				needs[m] = append(needs[m], id)
				if !isLeft[id] && f.Whole {
					f.refuse(m.File.At(at[0]), "there is no migration %q in %s", id, f.Dir)
				}
			}
		}
	}
	for len(left) > 0 {
		at := slices.IndexFunc(left, func(m *model.Migration) bool {
			return !slices.ContainsFunc(needs[m], func(id string) bool { return isLeft[id] })
		})
		if at < 0 {
			at = 0
			f.refuse(left[0].File.At(0), "what it depends on forms a circle")
		}
		isLeft[left[at].Version], sorted = false, append(sorted, left[at])
		left = slices.Delete(left, at, at+1)
	}
	return sorted
}
