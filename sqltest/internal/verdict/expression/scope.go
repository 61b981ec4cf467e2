package expression

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// A scope is what an expression can name. expr is dynamically typed, hence any.
//
// An exact number is an int, or else a *big.Rat, so that dividing loses nothing
// either. Only a real from the database is a float64.
type scope struct {
	row     values.Row
	dialect engine.Dialect
	env     map[string]any
	// kept are the rows that setups keep, but for those whose name a column has.
	kept map[string]values.Row
	// arrays holds the server's text of each list, by the address of its first item.
	arrays map[*any]string
}

// A typed is a value whose type compares otherwise than its text would.
type typed = engine.Value

// newScope returns the scope of a row, of the parameters args, and of the rows that setups keep.
func newScope(row values.Row, dialect engine.Dialect, args []engine.Arg, keptRows map[string]values.Row) *scope {
	s := &scope{row: row, dialect: dialect, env: map[string]any{"null": nil}, kept: map[string]values.Row{}, arrays: map[*any]string{}}
	for _, arg := range args {
		s.env["$"+arg.Name] = s.toGo(arg.Value, true)
	}
	s.addColumns(s.env, row)
	for name, kept := range keptRows {
		if _, hidden := s.env[name]; !hidden {
			s.kept[name], s.env[name] = kept, s.addColumns(map[string]any{}, kept)
		}
	}
	return s
}

func (s *scope) addColumns(env map[string]any, row values.Row) map[string]any {
	for i, name := range row.Names {
		env[name] = s.toGo(row.Values[i], false)
	}
	// Columns with dots also read as nested fields.
	for i, name := range row.Names {
		parts, owner := strings.Split(name, "."), env
		for _, part := range parts[:len(parts)-1] {
			if owner[part] == nil {
				owner[part] = map[string]any{}
			}
			owner, _ = owner[part].(map[string]any)
			if owner == nil {
				owner = map[string]any{}
			}
		}
		owner[parts[len(parts)-1]] = s.toGo(row.Values[i], false)
	}
	return env
}

// toGo converts v. A real that is written in the source is exact, as its digits say.
func (s *scope) toGo(v engine.Value, written bool) any {
	if v.Type == engine.Bits {
		v = values.Scalar(v)
	}
	switch v.Kind {
	case engine.Null:
		return nil
	case engine.Bool:
		return v.Int != 0
	case engine.Int:
		return int(v.Int)
	case engine.Real, engine.Decimal:
		digits, isFinite := model.Digits(v)
		if isFinite && (written || v.Type == engine.Unsigned) {
			return fromRat(digits.Rat())
		}
		if isFinite && v.Kind == engine.Decimal {
			// Even a whole one, since a string can equal a decimal, and no integer.
			return digits.Rat()
		}
		return values.Approximate(v)
	case engine.List:
		// The spare item gives an empty list an address too.
		list := make([]any, len(v.List)+1)
		for i, item := range v.List {
			list[i] = s.toGo(item, written)
		}
		if !written && s.dialect == engine.PostgreSQL {
			s.arrays[&list[0]] = v.Text
		}
		return list[:len(v.List)]
	case engine.Map:
		m := make(map[string]any, len(v.Map))
		for key, item := range v.Map {
			m[key] = s.toGo(item, written)
		}
		return m
	}
	if v.Kind == engine.Blob || v.Type != engine.Untyped {
		return v
	}
	return v.Text
}

// asText returns an array as the server prints it, and any other value as expr knows it.
func (s *scope) asText(x any) any {
	if list, ok := x.([]any); ok && cap(list) == len(list)+1 {
		if text, ok := s.arrays[&list[:1][0]]; ok {
			return text
		}
	}
	return plain(x)
}

func fromRat(r *big.Rat) any {
	if r.IsInt() && r.Num().IsInt64() {
		return int(r.Num().Int64())
	}
	return r
}

// toRat returns an exact number, or nil.
func toRat(x any) *big.Rat {
	switch x := x.(type) {
	case int:
		return new(big.Rat).SetInt64(int64(x))
	case *big.Rat:
		return x
	case typed:
		if digits, ok := model.Digits(values.Scalar(x)); ok {
			return digits.Rat()
		}
	}
	return nil
}

// plain returns x in the types that expr's own functions take.
func plain(x any) any {
	switch x := x.(type) {
	case typed:
		return x.Text
	case *big.Rat:
		if n, isWhole := fromRat(x).(int); isWhole {
			return n
		}
		f, _ := x.Float64()
		return f
	case []any:
		list := make([]any, len(x))
		for i, item := range x {
			list[i] = plain(item)
		}
		return list
	case map[string]any:
		m := make(map[string]any, len(x))
		for key, entry := range x {
			m[key] = plain(entry)
		}
		return m
	}
	return x
}

// native is like plain, but gives a time or an interval Go's type for it.
func native(x any) any {
	v, ok := x.(typed)
	if !ok {
		return plain(x)
	}
	if t, ok := timetext.Parse(v.Text); ok && isTimestamp(v.Type) {
		return t.UTC()
	}
	if d, ok := duration(v.Text); ok && isInterval(v.Type) {
		return d
	}
	return v.Text
}

func isTimestamp(t engine.Type) bool { return t == engine.Timestamp || t == engine.LocalTimestamp }
func isInterval(t engine.Type) bool  { return t == engine.Interval || t == engine.TimeOfDay }

// check refuses a name that is no column, which expr would take for null.
func (s *scope) check(names []string) error {
	for _, name := range names {
		if err := s.checkName(name); err != nil {
			return err
		}
	}
	return nil
}

func (s *scope) checkName(name string) error {
	root, rest, dotted := strings.Cut(name, ".")
	if _, given := s.env[name]; name == "null" || name == "$env" || name[0] == '$' && given {
		return nil
	}
	if kept, ok := s.kept[root]; ok {
		if !dotted {
			return nil
		}
		if err := newScope(kept, s.dialect, nil, nil).checkName(rest); err != nil {
			return fmt.Errorf("in the row of setup %s, %w", root, err)
		}
		return nil
	}
	_, err := s.row.Lookup(name, s.dialect)
	// "u" stands for the columns "u.*", and "tags.x" for a part of a column that has parts.
	isOwner := slices.ContainsFunc(s.row.Names, func(column string) bool { return strings.HasPrefix(column, name+".") })
	_, hasParts := s.env[root].(map[string]any)
	if isOwner || dotted && hasParts && (slices.Contains(s.row.Names, root) || root[0] == '$') {
		return nil
	}
	return err
}
