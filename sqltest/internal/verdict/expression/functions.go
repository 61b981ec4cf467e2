package expression

import (
	"math/big"
	"slices"
	"time"

	"github.com/expr-lang/expr/builtin"
	"github.com/shopspring/decimal"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// functions stand before expr's own of the same name, which gets the call if one returns nil.
var functions = map[string]func(s *scope, args []any) any{
	"abs":   exactly(func(r *big.Rat) *big.Rat { return new(big.Rat).Abs(r) }),
	"floor": exactly(floor),
	"ceil":  exactly(func(r *big.Rat) *big.Rat { return new(big.Rat).Neg(floor(new(big.Rat).Neg(r))) }),
	"round": exactly(func(r *big.Rat) *big.Rat { return decimal.NewFromBigRat(r, 0).Rat() }),
	"int":   exactly(func(r *big.Rat) *big.Rat { return new(big.Rat).SetInt(new(big.Int).Quo(r.Num(), r.Denom())) }),
	"min":   extreme(-1),
	"max":   extreme(1),
	"sum":   func(_ *scope, args []any) any { return sum(flatten(args)) },
	"mean": func(_ *scope, args []any) any {
		if items := flatten(args); len(items) > 0 {
			return divide(sum(items), len(items))
		}
		return nil
	},
	"len": func(_ *scope, args []any) any {
		if v, ok := args[0].(typed); ok && v.Kind == engine.Blob {
			return len(values.BytesOf(v))
		}
		if v, ok := args[0].(typed); ok {
			return builtin.Len(v.Text)
		}
		return nil
	},
	"string": func(_ *scope, args []any) any {
		if r, ok := args[0].(*big.Rat); ok {
			return values.FromGo(r).Text
		}
		return nil
	},
	"date": func(_ *scope, args []any) any {
		if t, ok := timetext.Parse(values.FromGo(args[0]).Text); ok && len(args) == 1 {
			return t
		}
		return nil
	},
	"duration": func(_ *scope, args []any) any {
		if d, ok := duration(values.FromGo(args[0]).Text); ok {
			return d
		}
		return nil
	},
	"uniq": func(s *scope, args []any) any {
		list, ok := args[0].([]any)
		if !ok {
			return nil
		}
		distinct := []any{}
		for _, item := range list {
			if !slices.ContainsFunc(distinct, func(other any) bool { return s.equal(item, other) }) {
				distinct = append(distinct, item)
			}
		}
		return distinct
	},
}

// movers are expr's functions that only hand values on, so that they need no plain ones.
var movers = []string{
	"all", "none", "any", "one", "filter", "map", "find", "findIndex", "findLast", "findLastIndex", "count", "reduce",
	"first", "last", "get", "take", "keys", "values", "toPairs", "merge", "reverse", "concat", "flatten",
}

// function calls ours, and then expr's.
func (s *scope) function(name string, args []any) (any, error) {
	if len(args) > 0 {
		if result := functions[name](s, args); result != nil {
			return result, nil
		}
	}
	args = plain(args).([]any)
	own := builtin.Builtins[builtin.Index[name]]
	if own.Fast != nil && len(args) == 1 {
		return own.Fast(args[0]), nil
	}
	if own.Func == nil {
		panic("wrong number of arguments for " + name)
	}
	return own.Func(args...)
}

func exactly(f func(*big.Rat) *big.Rat) func(*scope, []any) any {
	return func(_ *scope, args []any) any {
		if r := toRat(args[0]); r != nil && len(args) == 1 {
			return fromRat(f(r))
		}
		return nil
	}
}

// floor relies on Div, which rounds down for a positive divisor.
func floor(r *big.Rat) *big.Rat { return new(big.Rat).SetInt(new(big.Int).Div(r.Num(), r.Denom())) }

func extreme(sign int) func(*scope, []any) any {
	return func(s *scope, args []any) any {
		var best any
		for i, item := range flatten(args) {
			if i == 0 {
				best = item
			}
			order, ok := s.order(item, best)
			if !ok {
				return nil
			}
			if order == sign {
				best = item
			}
		}
		return best
	}
}

func sum(items []any) any {
	var total any = 0
	for _, item := range items {
		total = add(total, item)
	}
	return total
}

func flatten(args []any) []any {
	var items []any
	for _, arg := range args {
		switch list := arg.(type) {
		case []any:
			items = append(items, flatten(list)...)
		case []int: // a range
			for _, n := range list {
				items = append(items, n)
			}
		default:
			items = append(items, arg)
		}
	}
	return items
}

func duration(text string) (time.Duration, bool) {
	seconds, ok := timetext.Seconds(text)
	nanoseconds := seconds.Shift(9).BigInt()
	return time.Duration(nanoseconds.Int64()), ok && nanoseconds.IsInt64()
}
