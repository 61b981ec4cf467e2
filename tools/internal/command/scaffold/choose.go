package scaffold

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// A suite is what one source will test. Its paths are absolute.
type suite struct {
	// dir is the package's folder.
	dir                 string
	engine              string
	migrations, queries []string
	// settings is the file of sqlc's that it comes from, if any.
	settings string
	// example is set if the module has a driver and no SQL files.
	example *goExample
}

// suites decides what to test, and says what it has found.
func (o *options) suites() ([]suite, error) {
	found := surveyModule(o.root)
	if o.queries == nil && found.sqlc != nil {
		return o.sqlcSuites(found)
	}
	s := suite{dir: o.dir, engine: o.engine, migrations: o.migrations, queries: o.queries}
	if o.isApart() {
		s.dir = o.module
	}
	if s.engine == "" && s.migrations == nil && s.queries == nil && isSetUp(s.dir) {
		// What was chosen the first time is not asked again.
		return []suite{s}, nil
	}
	var err error
	if s.migrations == nil {
		s.migrations, err = o.chooseMigrations(found)
	}
	if err != nil {
		return nil, err
	}
	if s.migrations == nil && s.queries != nil {
		return nil, errors.New("found no migrations to check the queries against: give --migrations PATH")
	}
	if s.migrations == nil {
		o.sayf("found no sqlc settings and no migrations")
		s.example, err = o.chooseGoExample()
		return []suite{s}, err
	}
	if s.queries == nil {
		s.queries = found.queries
	}
	if s.engine == "" {
		s.engine, err = o.chooseEngine()
	}
	return []suite{s}, err
}

func (o *options) sqlcSuites(found *survey) ([]suite, error) {
	var all []suite
	for _, file := range found.sqlc {
		suites, err := readSqlc(file)
		if err != nil {
			return nil, err
		}
		all = append(all, suites...)
	}
	if all == nil {
		return nil, fmt.Errorf("%s has neither \"sql\" nor \"packages\"; give --migrations and --queries instead", show(found.sqlc...))
	}
	suites, err := o.withKnownEngines(all)
	if err != nil {
		return nil, err
	}
	suites = narrow(suites, func(s suite) bool { return s.engine == o.engine })
	suites = narrow(suites, func(s suite) bool { return s.dir == o.dir && o.dir != o.root })
	for i := range suites {
		s := &suites[i]
		o.sayf("found %s: %s", show(s.settings), s.engine)
		s.engine = cmp.Or(o.engine, s.engine)
		if o.isApart() {
			s.dir = o.module
		} else if o.dir != o.root || !discover.HasGoFiles(s.dir) || discover.ModuleRoot(s.dir) != o.root {
			s.dir = o.dir
		}
		s.migrations = o.schemaAsSqlcReads(s.migrations)
		s.queries = o.queriesAsSqlcReads(s.queries)
		switch {
		case o.migrations != nil:
			s.migrations = o.migrations
		case s.migrations == nil:
			s.migrations, err = o.chooseMigrations(found)
		case len(all) == 1 && len(found.migrations) == 1 && isDump(s.migrations, found):
			// A dump is behind the migrations until someone renews it, and it is they that reach production.
			o.sayf("taking the migrations for the schema, not %s; --migrations chooses", show(s.migrations...))
			s.migrations = found.migrations
		}
		if err != nil {
			return nil, err
		}
		if s.migrations == nil {
			return nil, fmt.Errorf("%s names no schema, and there are no migrations: give --migrations PATH", show(s.settings))
		}
	}
	return suites, nil
}

// withKnownEngines passes over the entries that are for another engine, unless all are.
func (o *options) withKnownEngines(entries []suite) (known []suite, err error) {
	var unknown []error
	for _, s := range entries {
		if engine := sqlcEngines[s.engine]; engine != "" {
			s.engine = engine
			known = append(known, s)
		} else {
			unknown = append(unknown, fmt.Errorf("%s: sqltest does not know the engine %q", show(s.settings), s.engine))
		}
	}
	if known == nil {
		return nil, fmt.Errorf("%w; give --engine, --migrations and --queries instead", errors.Join(unknown...))
	}
	for _, err := range unknown {
		o.sayf("passing over an entry of %v", err)
	}
	return known, nil
}

// narrow returns the suites that match, or all if none does.
func narrow(suites []suite, matches func(suite) bool) []suite {
	if !slices.ContainsFunc(suites, matches) {
		return suites
	}
	return slices.DeleteFunc(slices.Clone(suites), func(s suite) bool { return !matches(s) })
}

func isDump(schema []string, found *survey) bool {
	return len(schema) == 1 && slices.Contains(found.dumps, schema[0]) && !found.withinMigrations(schema[0])
}

// chooseMigrations returns nil if the module has none.
func (o *options) chooseMigrations(found *survey) ([]string, error) {
	paths := found.migrations
	if paths == nil && found.unreadable != nil {
		return nil, errors.Join(found.unreadable...)
	}
	for _, err := range found.unreadable {
		o.sayf("passing over %v", err)
	}
	if paths == nil {
		paths = found.dumps
	}
	if len(paths) <= 1 {
		return paths, nil
	}
	var choices []string
	for _, path := range paths {
		choices = append(choices, show(path))
	}
	chosen, err := o.ask("Which migrations make the schema?", "--migrations", choices)
	return paths[chosen : chosen+1], err
}

func (o *options) chooseEngine() (string, error) {
	mod, err := readModule(o.root)
	if err != nil {
		return "", err
	}
	found := driversOf(mod)
	engines := slices.Sorted(maps.Keys(found))
	for _, engine := range engines {
		o.sayf("found %s in go.mod: %s", found[engine], engine)
	}
	switch len(engines) {
	case 1:
		return engines[0], nil
	case 0:
		o.sayf("found no driver in go.mod")
		engines = []string{"postgres", "mysql", "sqlite"}
	}
	chosen, err := o.ask("Which engine do the migrations run on?", "--engine", engines)
	return engines[chosen], err
}

// ask returns the index of the user's choice. With no terminal, its error names the flag that answers.
func (o *options) ask(question, flag string, choices []string) (int, error) {
	unanswered := fmt.Errorf("there are several choices: give %s with one of %s", flag, strings.Join(choices, ", "))
	if o.answers == nil {
		return 0, unanswered
	}
	o.sayf("%s", question)
	for i, choice := range choices {
		o.sayf("  %d) %s", i+1, choice)
	}
	for {
		fmt.Fprintf(o.out, "1 to %d: ", len(choices))
		if !o.answers.Scan() {
			return 0, unanswered
		}
		answer := strings.TrimSpace(o.answers.Text())
		if n, _ := strconv.Atoi(answer); 1 <= n && n <= len(choices) {
			return n - 1, nil
		}
		if at := slices.Index(choices, answer); at >= 0 {
			return at, nil
		}
	}
}
