package migrations

import (
	"errors"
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

var (
	ternFile              = regexp.MustCompile(`^\d+_.+\.sql$`)
	ternNoTransactionLine = regexp.MustCompile(`(?m)^` + ternNoTransaction + `$`)
)

func readTern(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, src := range f.loadAll(f.matchingOrAll(ternFile)) {
		m := f.readTernFile(src)
		m.Version = number(src)
		if up := m.Sections[0].Parts[0].SQL; m.Err == nil && !hasSQL(up) && !strings.Contains(up, "/*") {
			f.refuse(src.At(0), "it has no SQL that migrates up")
		}
		all = append(all, m)
	}
	f.wantUniqueVersions(all)
	for i, m := range all {
		if want := strconv.Itoa(i + 1); f.Whole && m.Version != "" && compareVersions(m.Version, want) > 0 {
			f.refuse(m.File.At(0), "there is no migration %s before it", want)
			break
		}
	}
	return all
}

func (f *folder) readTernFile(src *source.File) *model.Migration {
	up, down, _ := strings.Cut(src.Text, ternSeparator)
	m := &model.Migration{File: src}
	m.Sections, m.Err = f.ternSections(src.At(0), up)
	if strings.TrimSpace(down) != "" {
		m.Down = &model.Down{Pos: src.At(len(up))}
		m.Down.Sections, m.Down.Err = f.ternSections(src.At(len(up)+len(ternSeparator)), down)
	}
	return m
}

func (f *folder) ternSections(pos source.Pos, text string) ([]model.Section, error) {
	part := model.Part{Pos: pos, SQL: text}
	var err error
	if strings.Contains(text, "{{") && !f.layout.anyTool {
		part.Written = text
		if part.SQL, err = f.expandTernTemplate(path.Base(pos.File.Path), text); err != nil {
			err = &Error{pos, fmt.Sprintf("cannot expand tern's template: %v; put the value in the [data] of %s, or %s", err, f.path(ternConfig), useGoSetup)}
		}
	}
	noTransaction := ternNoTransactionLine.MatchString(strings.TrimSpace(part.SQL))
	// tern splits a file only if it has no transaction.
	part.Block = !noTransaction && !f.layout.anyTool
	return []model.Section{f.section(part, noTransaction)}, err
}

// expandTernTemplate knows the files of the folders below, the [data] of
// tern.conf, and of tern's many functions only env.
func (f *folder) expandTernTemplate(name, text string) (string, error) {
	root := newTernTemplate(name)
	for _, name := range filter(f.below(f.Listing, ""), isScript) {
		if shared := f.load(name); shared != nil {
			if _, err := root.New(name).Parse(shared.Text); err != nil {
				return "", err
			}
		}
	}
	data, err := f.ternData()
	if err != nil {
		return "", err
	}
	expanded, err := expand(root, text, data)
	// Data that is not set is false in a condition. Written out, it is surely something that the application passes to tern.
	const missing = "<no value>"
	if strings.Contains(expanded, missing) && !strings.Contains(text, missing) {
		return "", errors.New("it writes out data that is not set")
	}
	return expanded, err
}

func newTernTemplate(name string) *template.Template {
	return template.New(name).Funcs(template.FuncMap{"env": os.Getenv})
}

func expand(t *template.Template, text string, data map[string]any) (string, error) {
	if _, err := t.Parse(text); err != nil {
		return "", err
	}
	var out strings.Builder
	err := t.Execute(&out, data)
	return out.String(), err
}

func (f *folder) ternData() (map[string]any, error) {
	data := map[string]any{}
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
