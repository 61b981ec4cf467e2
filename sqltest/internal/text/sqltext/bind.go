package sqltext

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A MissingError names the parameters that a query needs and was not given.
type MissingError struct {
	Names []string
	// Parameters are all those of the query.
	Parameters []Parameter
}

func (e *MissingError) Error() string { return "no value for $" + strings.Join(e.Names, ", $") }

// Bind turns a script with parameters into what an engine runs: the script
// itself if it has none, or else each statement with the dialect's placeholders
// and its arguments. Values never enter the text. The error is a [*MissingError].
func Bind(dialect engine.Dialect, script string, args []engine.Arg) ([]engine.Query, error) {
	statements := scan(dialect, script)
	b := binder{dialect: dialect, values: map[string]engine.Arg{}}
	if err := b.choose(parametersOf(dialect, statements), args); err != nil {
		return nil, err
	}
	queries := make([]engine.Query, len(statements))
	for i, s := range statements {
		queries[i] = b.statement(s)
	}
	if !b.found {
		return []engine.Query{{SQL: script}}, nil
	}
	return queries, nil
}

type binder struct {
	dialect engine.Dialect
	// values holds the arguments, by the name of their parameter.
	values map[string]engine.Arg
	found  bool
}

func (b *binder) choose(parameters []Parameter, args []engine.Arg) error {
	given := make([]string, len(args))
	for i, arg := range args {
		given[i] = arg.Name
	}
	var missing []string
	for _, p := range parameters {
		if at := p.Find(given); at >= 0 {
			b.values[p.Name] = args[at]
		} else if !p.Optional {
			missing = append(missing, p.Spelling())
		}
	}
	if missing != nil {
		return &MissingError{missing, parameters}
	}
	return nil
}

func (b *binder) statement(s scanned) engine.Query {
	var (
		q    engine.Query
		text strings.Builder
		done = s.Offset
	)
	for _, p := range s.placeholders {
		arg, given := b.values[p.Name]
		var replacement string
		switch {
		case p.Macro == "embed":
			replacement = p.Name + ".*"
		case given:
			replacement = b.place(&q, arg, p.Macro == "slice")
		case p.Doubtful:
			continue
		default:
			replacement = b.place(&q, engine.Arg{Name: p.Name}, false)
		}
		b.found = true
		if b.dialect != engine.Cypher {
			text.WriteString(s.script[done:p.Offset] + replacement)
			done = p.End()
		}
	}
	q.SQL = text.String() + s.script[done:s.End()]
	if len(q.Args) == 0 {
		q.SQL = Whole(b.dialect, q.SQL)
	}
	return q
}

// place adds arg to q, and returns its placeholder.
func (b *binder) place(q *engine.Query, arg engine.Arg, spread bool) string {
	if spread && arg.Value.Kind == engine.List {
		if len(arg.Value.List) == 0 {
			return "NULL" // as sqlc has it
		}
		places := make([]string, len(arg.Value.List))
		for i, item := range arg.Value.List {
			places[i] = b.place(q, engine.Arg{Name: arg.Name + "[" + strconv.Itoa(i) + "]", Value: item}, false)
		}
		return strings.Join(places, ", ")
	}
	if b.dialect == engine.MySQL || b.dialect == engine.StandardSQL {
		q.Args = append(q.Args, arg)
		return "?"
	}
	at := slices.IndexFunc(q.Args, func(a engine.Arg) bool { return a.Name == arg.Name })
	if at < 0 {
		at, q.Args = len(q.Args), append(q.Args, arg)
	}
	if b.dialect == engine.SQLite {
		return "?" + strconv.Itoa(at+1)
	}
	// The space keeps "LIMIT$1" from being one name.
	return " $" + strconv.Itoa(at+1)
}
