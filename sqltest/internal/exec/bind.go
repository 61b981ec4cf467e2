package exec

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/sqltext"
)

// queries returns what the engine runs for a step.
func (t *target) queries(step *model.Step, args []model.Arg) ([]engine.Query, error) {
	scripts := []string{step.SQL}
	// Only steps with a label are setups or teardowns.
	if t.traits.Dialect == engine.Cypher && step.Label != "" {
		scripts = t.split(step.SQL)
	}
	var queries []engine.Query
	for _, script := range scripts {
		bound := []engine.Query{{SQL: script}}
		if step.Binds {
			var err error
			if bound, err = sqltext.Bind(t.traits.Dialect, script, engineArgs(args)); err != nil {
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

func missing(err error, args []model.Arg) error {
	hint := ""
	if lacking, ok := errors.AsType[*sqltext.MissingError](err); ok {
		var given []string
		for _, arg := range args {
			given = append(given, "$"+arg.Name)
		}
		if i := slices.IndexFunc(given, func(name string) bool { return source.Suggest(name, []string{"$" + lacking.Names[0]}) != "" }); i >= 0 {
			hint = "; is " + given[i] + " misspelt?"
		}
	}
	return fmt.Errorf("missing parameter: %w%s", err, hint)
}

// script appends the SQL of steps, for [engine.Spec.Script].
func (t *target) script(script []string, steps []*model.Step) []string {
	for _, step := range steps {
		if !step.Binds && t.traits.Dialect != engine.Cypher {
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

type discard struct{}

func (discard) Columns([]string)         {}
func (discard) Row([]engine.Value) error { return nil }
