package migrations

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

var (
	yoyoDepends       = regexp.MustCompile(`(?m)^--[ \t]*depends[ \t]*:(.*)$`)
	yoyoNoTransaction = regexp.MustCompile(`(?im)^--[ \t]*transactional[ \t]*:[ \t]*false`)
	pythonMigration   = regexp.MustCompile(`^\d.*\.py$`)
)

func (f *folder) isYoyo() bool {
	return f.Has("yoyo.ini") || slices.ContainsFunc(f.scripts(), func(name string) bool {
		if strings.HasSuffix(name, ".rollback.sql") {
			return true
		}
		src := f.load(name)
		return src != nil && (yoyoDepends.MatchString(src.Text) || yoyoNoTransaction.MatchString(src.Text))
	})
}

// readYoyo orders the files by name, each after those that it depends on, and the post-apply hooks last.
func readYoyo(f *folder) []*model.Migration {
	for _, name := range f.matching(pythonMigration) {
		f.fail("%s is a migration written in Python; %s", f.path(name), useGoSetup)
	}
	order := yoyoOrder{folder: f, byID: map[string]*model.Migration{}, placed: map[*model.Migration]bool{}}
	var all, hooks []*model.Migration
	for _, m := range readPlain(f) {
		id := strings.TrimSuffix(path.Base(m.File.Path), path.Ext(m.File.Path))
		m.Version = id
		if yoyoNoTransaction.MatchString(m.File.Text) {
			m.Sections[0].Transaction = model.NoTransaction
			if m.Down != nil && m.Down.Err == nil {
				m.Down.Sections[0].Transaction = model.NoTransaction
			}
		}
		if strings.HasPrefix(id, "post-apply") {
			m.Version = ""
			hooks = append(hooks, m)
			continue
		}
		order.byID[id] = m
		all = append(all, m)
	}
	sortByName(all)
	for _, m := range all {
		order.place(m)
	}
	return append(order.sorted, hooks...)
}

type yoyoOrder struct {
	*folder
	byID map[string]*model.Migration
	// placed holds false for a file whose dependencies are being placed.
	placed map[*model.Migration]bool
	sorted []*model.Migration
}

func (o *yoyoOrder) place(m *model.Migration) {
	if done, seen := o.placed[m]; seen {
		if !done {
			o.refuse(m.File.At(0), "it depends on itself, through others")
		}
		return
	}
	o.placed[m] = false
	for _, at := range yoyoDepends.FindAllStringSubmatchIndex(m.File.Text, -1) {
		for id := range strings.FieldsSeq(m.File.Text[at[2]:at[3]]) {
			if needed := o.byID[id]; needed != nil {
				o.place(needed)
			} else if o.Whole {
				o.refuse(m.File.At(at[0]), "there is no migration %q in %s", id, o.Dir)
			}
		}
	}
	o.placed[m] = true
	o.sorted = append(o.sorted, m)
}
