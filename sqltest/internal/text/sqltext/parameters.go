package sqltext

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A Parameter is one that a script takes, however often it stands there.
type Parameter struct {
	// Name is as written, or the number of a positional one.
	Name string
	// Inferred is the name that sqlc gives a positional one, if any. A test may use either.
	Inferred string
	// Optional is set if a test may leave it out: sqlc.narg is then NULL, and MySQL's @name a variable.
	Optional bool
}

// Spelling returns the name that a test would best use.
func (p Parameter) Spelling() string { return cmp.Or(p.Inferred, p.Name) }

// Find returns the index of the name that gives p its value, or -1.
func (p Parameter) Find(given []string) int {
	if at := slices.Index(given, p.Name); at >= 0 || p.Inferred == "" {
		return at
	}
	if at := slices.Index(given, p.Inferred); at >= 0 {
		return at
	}
	// sqlc folds the case of a column's name, and people write it as in the query.
	return slices.IndexFunc(given, func(name string) bool { return strings.EqualFold(name, p.Inferred) })
}

// Parameters returns the parameters of a script, in the order in which they first stand.
func Parameters(dialect engine.Dialect, script string) []Parameter {
	return parametersOf(dialect, scan(dialect, script))
}

// Contexts returns the context of each placeholder of one statement.
func Contexts(dialect engine.Dialect, sql string) []Context {
	s := new(scanner).statement(asStatement(dialect, sql))
	r := newReader(s.tokens)
	var contexts []Context
	for _, p := range s.placeholders {
		if !p.Doubtful {
			contexts = append(contexts, r.context(p.First, p.First+p.Tokens))
		}
	}
	return contexts
}

func parametersOf(dialect engine.Dialect, statements []scanned) []Parameter {
	var list []Parameter
	index, nullable := map[string]int{}, map[string]bool{}
	for _, s := range statements {
		var r *reader
		for _, p := range s.placeholders {
			if p.Macro == "embed" {
				continue
			}
			nullable[p.Name] = nullable[p.Name] || p.Macro == "narg"
			if at, seen := index[p.Name]; seen {
				// One sure use makes a parameter of what might have been the dialect's own.
				list[at].Optional = nullable[p.Name] || list[at].Optional && p.Doubtful
				continue
			}
			next := Parameter{Name: p.Name, Optional: p.Macro == "narg" || p.Doubtful}
			if number(p.Name) > 0 && dialect != engine.Cypher {
				if r == nil {
					r = newReader(s.tokens)
				}
				next.Inferred = r.context(p.First, p.First+p.Tokens).Name
			}
			index[p.Name], list = len(list), append(list, next)
		}
	}
	tellApart(list)
	return list
}

// number returns the number of a positional parameter, or 0.
func number(name string) int {
	n, _ := strconv.Atoi(name)
	return n
}

// tellApart numbers the inferred names that repeat, as sqlc does: id, id_2.
func tellApart(list []Parameter) {
	taken := map[string]bool{}
	var inferred []*Parameter
	for i, p := range list {
		taken[p.Name] = true
		if p.Inferred != "" {
			inferred = append(inferred, &list[i])
		}
	}
	slices.SortFunc(inferred, func(a, b *Parameter) int { return number(a.Name) - number(b.Name) })
	last := map[string]int{}
	for _, p := range inferred {
		base := p.Inferred
		for taken[p.Inferred] {
			last[base] = max(last[base], 1) + 1
			p.Inferred = base + "_" + strconv.Itoa(last[base])
		}
		taken[p.Inferred] = true
	}
}
