package executor

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// queries returns what the engine runs for a step.
func (t *target) queries(step *model.Step, args []model.Arg) ([]engine.Query, error) {
	scripts := []string{step.SQL}
	// Only steps with a label are setups or teardowns.
	if t.facts().SplitsAtLines && step.Label != "" {
		scripts = nil
		for _, s := range t.dialect().Split(step.SQL, false) {
			scripts = append(scripts, s.SQL)
		}
	}
	var queries []engine.Query
	for _, script := range scripts {
		bound := []engine.Query{{SQL: script}}
		if step.Binds {
			var err error
			bound, err = sqltext.Bind(t.traits.Dialect, script, t.exactly(engineArgs(args)))
			if err != nil {
				return nil, missing(err, args)
			}
		}
		queries = append(queries, bound...)
	}
	return queries, nil
}

func engineArgs(args []model.Arg) []engine.Arg {
	out := make([]engine.Arg, len(args))
	for i, arg := range args {
		out[i] = engine.Arg{Name: arg.Name, Value: arg.Value}
	}
	return out
}

// exactly keeps the digits of numbers that a real would lose, where the database has decimals.
func (t *target) exactly(args []engine.Arg) []engine.Arg {
	if t.facts().Decimals {
		for i := range args {
			args[i].Value = withDecimals(args[i].Value)
		}
	}
	return args
}

func withDecimals(v engine.Value) engine.Value {
	if model.OutgrowsReal(v) {
		return engine.Value{Kind: engine.Decimal, Text: model.Literal(v)}
	}
	v.List = slices.Clone(v.List)
	for i, item := range v.List {
		v.List[i] = withDecimals(item)
	}
	return v
}

func missing(err error, args []model.Arg) error {
	lacking, ok := errors.AsType[*sqltext.MissingError](err)
	if !ok {
		return err
	}
	var given, takes []string
	for _, arg := range args {
		given = append(given, arg.Name)
	}
	spare, positional := slices.Clone(given), false
	for _, p := range lacking.Parameters {
		if at := p.Find(given); at >= 0 {
			spare = slices.DeleteFunc(spare, func(name string) bool { return name == given[at] })
		}
		switch _, notNumber := strconv.Atoi(p.Name); {
		case notNumber != nil:
			takes = append(takes, "$"+p.Name)
		case p.Inferred == "":
			takes, positional = append(takes, "$"+p.Name+" (for which no name can be inferred)"), true
		default:
			takes, positional = append(takes, "$"+p.Inferred+" (or $"+p.Name+")"), true
		}
	}
	hint := ""
	if i := slices.IndexFunc(spare, func(name string) bool { return source.Suggest("$"+name, []string{"$" + lacking.Names[0]}) != "" }); i >= 0 {
		hint = "; is $" + spare[i] + " misspelt?"
	}
	if positional {
		hint = "; the query takes " + strings.Join(takes, ", ") + hint
	}
	return fmt.Errorf("missing parameter: %w%s", err, hint)
}

// script appends the SQL of steps, for [engine.Spec.Script].
func (t *target) script(script []string, steps []*model.Step) []string {
	for _, step := range steps {
		step = cmp.Or(step.StandsFor, step)
		if step.Given != nil {
			script = append(script, t.givenScript(step))
			continue
		}
		if slices.ContainsFunc(t.checks(step), isAboutAnIndex) {
			// Engines give a database with no history to a case that reads plans.
			script = append(script, "EXPLAIN SELECT 1")
		}
		if !step.Binds && !t.facts().SplitsAtLines {
			script = append(script, step.SQL)
			continue
		}
		queries, _ := t.queries(step, step.Args) // what cannot be bound will not run
		for _, q := range queries {
			script = append(script, q.SQL)
		}
	}
	return script
}

func isAboutAnIndex(check model.Check) bool {
	_, ok := check.(model.Index)
	return ok
}

func (t *target) dialect() dialect.Dialect { return dialect.Of(t.traits.Dialect) }
func (t *target) facts() *dialect.Facts    { return t.dialect().Facts() }
