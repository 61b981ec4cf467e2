package migrations

import (
	"fmt"
	"os"
	"path"
	"regexp"
	"strconv"
	"strings"
	"text/template"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

const (
	ternSeparator     = "---- create above / drop below ----"
	ternNoTransaction = "---- tern: disable-tx ----"
	ternConfig        = "tern.conf"
)

var ternFile = regexp.MustCompile(`^\d+_.+\.sql$`)

func readTern(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matchingOrAll(ternFile)) {
		m := whole(src, number(src), model.AlwaysTransaction)
		part := &m.Sections[0].Parts[0]
		part.SQL, _, _ = strings.Cut(src.Text, ternSeparator)
		if strings.Contains(part.SQL, "{{") {
			part.Written = part.SQL
			part.SQL, m.Err = f.expandTernTemplate(src, part.Written)
		}
		if strings.Contains(part.SQL, ternNoTransaction) {
			m.Sections[0].Transaction = model.NoTransaction
		}
		all = append(all, m)
	}
	f.requireUniqueVersions("tern", all)
	for i, m := range all {
		if want := strconv.Itoa(i + 1); f.Whole && m.Version != "" && compareVersions(m.Version, want) > 0 {
			f.fail("there is no migration %s before %s, so tern would refuse the folder", want, m.File.Path)
			break
		}
	}
	return all
}

// expandTernTemplate knows the files of the folders below, the [data] of
// tern.conf, and of tern's many functions only env.
func (f *folder) expandTernTemplate(src *source.File, text string) (string, error) {
	root := newTernTemplate(path.Base(src.Path))
	fail := func(err error) (string, error) {
		return "", &Error{src.At(0), fmt.Sprintf("cannot expand tern's template: %v; put the value in the [data] of %s, or %s", err, f.path(ternConfig), useGoSetup)}
	}
	for _, name := range filter(f.below(f.Listing, ""), isScript) {
		if shared := f.load(name); shared != nil {
			if _, err := root.New(name).Parse(shared.Text); err != nil {
				return fail(err)
			}
		}
	}
	data, err := f.ternData()
	if err != nil {
		return fail(err)
	}
	expanded, err := expand(root, text, data)
	if err != nil {
		return fail(err)
	}
	return expanded, nil
}

func newTernTemplate(name string) *template.Template {
	return template.New(name).Option("missingkey=error").Funcs(template.FuncMap{"env": os.Getenv})
}

func expand(t *template.Template, text string, data map[string]string) (string, error) {
	if _, err := t.Parse(text); err != nil {
		return "", err
	}
	var out strings.Builder
	err := t.Execute(&out, data)
	return out.String(), err
}

func (f *folder) ternData() (map[string]string, error) {
	data := map[string]string{}
	if !f.exists(ternConfig) || f.load(ternConfig) == nil {
		return data, nil
	}
	section := ""
	for line := range strings.Lines(f.load(ternConfig).Text) {
		line = strings.TrimSpace(line)
		name, value, isSetting := strings.Cut(line, "=")
		switch {
		case strings.HasPrefix(line, "["):
			section = line
		case section == "[data]" && isSetting && !strings.HasPrefix(line, "#") && !strings.HasPrefix(line, ";"):
			expanded, err := expand(newTernTemplate(ternConfig), strings.TrimSpace(value), nil)
			if err != nil {
				return nil, err
			}
			data[strings.TrimSpace(name)] = expanded
		}
	}
	return data, nil
}
