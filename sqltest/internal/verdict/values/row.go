package values

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Row is one row, with the columns of its statement.
type Row struct {
	Names  []string
	Values []engine.Value
}

// Lookup returns the value of a column. In Cypher results, "u.name" is also a
// property of column u, and null if u lacks it.
func (r Row) Lookup(name string, dialect engine.Dialect) (engine.Value, error) {
	if at := slices.Index(r.Names, name); at >= 0 {
		for i, other := range r.Names {
			if other == name && i != at && model.Literal(r.Values[i]) != model.Literal(r.Values[at]) {
				return engine.Value{}, fmt.Errorf("the query returns two columns %s, with different values; rename one with AS", model.Key(name))
			}
		}
		return r.Values[at], nil
	}
	if dot := strings.LastIndexByte(name, '.'); dot > 0 && dialect == engine.Cypher {
		if owner, err := r.Lookup(name[:dot], dialect); err == nil && (owner.Kind == engine.Map || owner.Kind == engine.Null) {
			return owner.Map[name[dot+1:]], nil
		}
	}
	return engine.Value{}, r.noColumn(name)
}

func (r Row) noColumn(name string) error {
	if len(r.Names) == 0 {
		return errors.New("there is no column " + model.Key(name) + ": the query returns no columns")
	}
	keys := r.some(100, func(i int) string { return model.Key(r.Names[i]) })
	return fmt.Errorf("there is no column %s: the query returns %s%s", model.Key(name), strings.Join(keys, ", "), source.Suggest(name, r.Names))
}

// String returns the row as a .scaf file writes it, cut to a bounded length.
func (r Row) String() string {
	parts := r.some(30, func(i int) string { return model.Key(r.Names[i]) + ": " + Show(r.Values[i]) })
	return "{" + strings.Join(parts, ", ") + "}"
}

// some returns the texts of the first columns, up to a limit, and then counts the rest.
func (r Row) some(limit int, text func(i int) string) []string {
	var texts []string
	for i := range min(len(r.Names), limit) {
		texts = append(texts, text(i))
	}
	if more := len(r.Names) - limit; more > 0 {
		texts = append(texts, fmt.Sprintf("… and %d more", more))
	}
	return texts
}
