package reformat

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A file can be moved to any engine, so its SQL must stay the same in each dialect.
var dialects = []engine.Dialect{engine.SQLite, engine.PostgreSQL, engine.MySQL, engine.Cypher}

// sameSQL reports whether two scripts differ only in the white space between
// tokens or, with exact, between statements.
func sameSQL(a, b string, exact bool) bool {
	if a == b {
		return true
	}
	for _, d := range dialects {
		if !slices.Equal(words(d, a), words(d, b)) ||
			exact && !slices.Equal(slices.Collect(sqltext.Split(d, a)), slices.Collect(sqltext.Split(d, b))) {
			return false
		}
	}
	return slices.Equal(copyData(a), copyData(b))
}

// copyData returns the data of each of PostgreSQL's COPY FROM stdin, in which white space counts.
func copyData(script string) (data []string) {
	for statement := range sqltext.Split(engine.PostgreSQL, script) {
		if _, input := sqltext.CutInput(statement); input != "" {
			data = append(data, input)
		}
	}
	return data
}

// words returns the tokens of script, with "" between two that do not touch.
func words(d engine.Dialect, script string) []string {
	var list []string
	end := 0
	for t := range sqltext.Tokens(d, script) {
		if t.Offset > end && list != nil {
			list = append(list, "")
		}
		list, end = append(list, t.Text), t.End()
	}
	return list
}

// introspection matches the ways in which a statement's text, or its size, can get into a result.
var introspection = regexp.MustCompile(`(?i)sqlite_(?:temp_)?(?:schema|master)|sqlite_stmt|sqlite_dbpage|dbstat|table_x?info|` +
	`page_count|freelist_count|information_schema|performance_schema|pg_stat|pg_prepared|current_query|\b(?:explain|show)\b|` +
	`(?m:^\s*\.[a-z])`)

// seesOwnText reports whether a case of the file could tell how a statement is indented.
func seesOwnText(file *model.File) bool {
	seen := map[*model.Step]bool{}
	sees := func(step *model.Step) bool {
		if seen[step] {
			return false
		}
		seen[step] = true
		_, storesPlan := step.Check().(model.StoredPlan)
		return storesPlan || introspection.MatchString(step.SQL) || namesAnExpression(step.SQL)
	}
	if slices.ContainsFunc(file.Migrations.Scripts(), introspection.MatchString) {
		return true
	}
	for n := range file.Root.Cases() {
		if slices.ContainsFunc(n.Setups, sees) || slices.ContainsFunc(n.Case.Steps, sees) {
			return true
		}
	}
	return false
}

// namesAnExpression reports whether script has a quoted name with a line break,
// as has the column of an expression that spans lines.
func namesAnExpression(script string) bool {
	for t := range sqltext.Tokens(engine.SQLite, script) {
		if t.Kind == sqltext.Name && strings.Contains(t.Text, "\n") {
			return true
		}
	}
	return false
}

// A comparer tells whether two plans mean the same. It goes by reflection, so
// that a field which the model gains is compared without anyone remembering to.
type comparer struct {
	sameSQL func(a, b string) bool
	seen    map[[2]uintptr]bool
}

// placeFields say where or how a thing is written, or lead back up the tree.
var placeFields = []string{"End", "Open", "First", "Label", "Parent"}

func (c comparer) same(a, b reflect.Value) bool {
	if a.Type() != b.Type() {
		return false
	}
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		if a.Type() == reflect.TypeFor[*regexp.Regexp]() {
			return a.Interface().(*regexp.Regexp).String() == b.Interface().(*regexp.Regexp).String()
		}
		if a.Kind() == reflect.Pointer {
			pair := [2]uintptr{a.Pointer(), b.Pointer()}
			if c.seen[pair] {
				return true
			}
			c.seen[pair] = true
		}
		return c.same(a.Elem(), b.Elem())
	case reflect.Slice:
		for i := range min(a.Len(), b.Len()) {
			if !c.same(a.Index(i), b.Index(i)) {
				return false
			}
		}
		return a.Len() == b.Len()
	case reflect.Struct:
		return a.Type() == reflect.TypeFor[source.Pos]() || c.sameFields(a, b)
	default:
		return reflect.DeepEqual(a.Interface(), b.Interface())
	}
}

func (c comparer) sameFields(a, b reflect.Value) bool {
	for i := range a.NumField() {
		switch field := a.Type().Field(i); {
		case !field.IsExported(), slices.Contains(placeFields, field.Name):
		case field.Name == "SQL":
			if !c.sameSQL(a.Field(i).String(), b.Field(i).String()) {
				return false
			}
		case !c.same(a.Field(i), b.Field(i)):
			return false
		}
	}
	return true
}
