package sequence

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// Find returns the feeds of each table of a schema that has been read with [catalog.Sequences]. Beside those of
// defaults and identities, it finds a sequence that a trigger assigns, that a default's function draws on, or that a column owns.
func Find(query catalog.Querier, language engine.Dialect, schema *catalog.Catalog) (map[*catalog.Table][]Feed, error) {
	f := &finder{schema: schema, feeds: map[*catalog.Table][]Feed{}}
	if len(schema.Sequences) == 0 {
		return f.feeds, nil
	}
	code, err := catalog.Read(query, language, catalog.Triggers|catalog.Routines)
	if err != nil {
		return nil, err
	}
	f.code = code
	for _, t := range schema.Tables {
		for _, c := range t.Columns {
			f.feeds[t] = append(f.feeds[t], declaredFeeds(t, c)...)
			f.readDefault(t, c)
		}
		f.readTriggers(t)
	}
	if owned := dialects[language].owned; owned != "" {
		rows, err := query(owned)
		if err != nil {
			return nil, err
		}
		f.addOwned(rows)
	}
	return f.feeds, nil
}

type finder struct {
	// code has the triggers and the routines of schema.
	schema, code *catalog.Catalog
	feeds        map[*catalog.Table][]Feed
}

func (f *finder) add(t *catalog.Table, c *catalog.Column, s *catalog.Sequence, formula string) {
	if c == nil || s == nil {
		return
	}
	if !slices.ContainsFunc(f.feeds[t], func(known Feed) bool { return known.Column.Name == c.Name && known.Sequence == s }) {
		f.feeds[t] = append(f.feeds[t], Feed{Column: c, Sequence: s, formula: formula})
	}
}

var (
	call = regexp.MustCompile(`(\w+)["` + "`" + `]?\s*\(`)
	// result is what a function gives.
	result = regexp.MustCompile(`(?is)\b(?:return|select)\s+([^;$]+)`)
	// assignments give a column of the new row, and its formula.
	assignments = []*regexp.Regexp{
		regexp.MustCompile(`(?is)(?:^|;|\b(?:begin|then|else|set)\s)\s*new\.(?P<column>[^\s:=]+)\s*:?=\s*(?P<formula>[^;]+)`),
		regexp.MustCompile(`(?is)\bselect\s+(?P<formula>[^;]+?)\s+into\s+new\.(?P<column>[^\s;]+)`),
	}
	comment = regexp.MustCompile(`--[^\n]*`)
)

// calledBy returns the definitions of the routines that some SQL calls.
func (f *finder) calledBy(sql string) []string {
	var definitions []string
	for _, found := range call.FindAllStringSubmatch(sql, -1) {
		for _, routine := range f.code.Routines {
			if strings.EqualFold(routine.Name, found[1]) {
				definitions = append(definitions, routine.Definition)
			}
		}
	}
	return definitions
}

// addFormula looks into the formula, and into the results of the functions that it calls.
func (f *finder) addFormula(t *catalog.Table, c *catalog.Column, formula string) {
	f.add(t, c, f.sequenceIn(t, formula), formula)
	for _, definition := range f.calledBy(formula) {
		for _, found := range result.FindAllStringSubmatch(definition, -1) {
			f.add(t, c, f.sequenceIn(t, found[1]), found[1])
		}
	}
}

func (f *finder) readDefault(t *catalog.Table, c *catalog.Column) {
	if len(c.Sequences) == 0 {
		f.addFormula(t, c, defaultOf(c))
	}
}

func (f *finder) readTriggers(t *catalog.Table) {
	at := slices.IndexFunc(f.code.Tables, func(other *catalog.Table) bool { return other.Object == t.Object })
	if at < 0 {
		return
	}
	for _, trigger := range f.code.Tables[at].Triggers {
		for _, body := range append(f.calledBy(trigger.Definition), trigger.Definition) {
			f.readAssignments(t, comment.ReplaceAllString(body, ""))
		}
	}
}

func (f *finder) readAssignments(t *catalog.Table, body string) {
	for _, pattern := range assignments {
		for _, found := range pattern.FindAllStringSubmatch(body, -1) {
			name := strings.Trim(found[pattern.SubexpIndex("column")], "\"`")
			if at := slices.IndexFunc(t.Columns, func(c *catalog.Column) bool { return strings.EqualFold(c.Name, name) }); at >= 0 {
				f.addFormula(t, t.Columns[at], found[pattern.SubexpIndex("formula")])
			}
		}
	}
}

var aroundName = regexp.MustCompile("::\\w+|['\"`()]")

// sequenceIn returns the sequence that a formula of t draws on, or nil. Of several with one name, that beside t wins.
func (f *finder) sequenceIn(t *catalog.Table, formula string) *catalog.Sequence {
	found := nextValue.FindStringSubmatch(formula)
	if found == nil {
		return nil
	}
	parts := strings.Split(strings.TrimSpace(aroundName.ReplaceAllString(cmp.Or(found[1], found[2]), "")), ".")
	name, schema := parts[len(parts)-1], t.Schema
	if len(parts) > 1 {
		schema = parts[len(parts)-2]
	}
	var best *catalog.Sequence
	for _, s := range f.schema.Sequences {
		if strings.EqualFold(s.Name, name) && (best == nil || strings.EqualFold(s.Schema, schema)) {
			best = s
		}
	}
	return best
}

// addOwned is for applications that call nextval themselves.
func (f *finder) addOwned(rows [][]string) {
	for _, row := range rows {
		table := slices.IndexFunc(f.schema.Tables, func(t *catalog.Table) bool { return t.Schema == row[0] && t.Name == row[1] })
		owned := slices.IndexFunc(f.schema.Sequences, func(s *catalog.Sequence) bool { return s.Schema == row[3] && s.Name == row[4] })
		if table >= 0 && owned >= 0 {
			t := f.schema.Tables[table]
			f.add(t, t.Column(row[2]), f.schema.Sequences[owned], "")
		}
	}
}
