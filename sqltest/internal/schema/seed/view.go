package seed

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// lookThroughViews finds the tables under each view that gets rows. Their keys and sequences matter as if they were named.
func (l *loader) lookThroughViews(inputs []*input) error {
	var views []*table
	for _, in := range inputs {
		for _, t := range in.writes {
			if t.Kind == catalog.View {
				views = appendNew(views, t)
			}
		}
	}
	if views == nil {
		return nil
	}
	schema, err := catalog.Read(l.query, l.language, catalog.Views)
	if err != nil {
		return err
	}
	definitions := map[catalog.Object]string{}
	for _, t := range schema.Tables {
		definitions[t.Object] = t.Definition
	}
	for _, view := range views {
		view.under = l.namedIn(definitions[view.Object])
		// The list grows by what the views in it read.
		for i := 0; i < len(view.under); i++ {
			for _, t := range l.namedIn(definitions[view.under[i].Object]) {
				view.under = appendNew(view.under, t)
			}
		}
	}
	return nil
}

func (l *loader) namedIn(sql string) []*table {
	var names []string
	for token := range sqltext.Tokens(l.language, sql) {
		if token.Kind != sqltext.String {
			names = append(names, sqltext.Unquote(l.language, token))
		}
	}
	return slices.DeleteFunc(slices.Clone(l.tables), func(t *table) bool { return !slices.Contains(names, t.Name) })
}
