package exec

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/fixtures/sampledb"
	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/sqltext"
)

// A target is one of a file's databases, ready to be opened.
type target struct {
	name   string
	engine engine.Engine
	traits engine.Traits
	spec   engine.Spec
	// err is why no case can run on it.
	err error
}

func (f *File) newTarget(db *model.Database, name string) *target {
	t := &target{name: name, spec: engine.Spec{
		ReadOnly: db.ReadOnly, OnDisk: db.OnDisk, URL: db.URL, Isolation: f.plan.Isolation, Fresh: f.settings.Fresh,
	}}
	if t.engine, t.err = engine.Lookup(name); t.err != nil {
		return t
	}
	f.release = append(f.release, hold(name, t.engine))
	t.traits = t.engine.Traits()
	switch m := f.plan.Migrations; {
	case db.Path != "":
		t.spec.Path, t.err = findFile(f.dir, db.Pos.Beside(db.Path), db.Path)
	case db.Sample != "" && f.settings.SampleDir != "":
		file := strings.Replace(db.Sample, "default", "database", 1) + ".db"
		t.spec.Path, t.err = findFile(f.settings.SampleDir, file)
	case db.Sample != "":
		t.spec.Base = samples[db.Sample]()
	case m != nil && m.Go == nil:
		t.spec.Base = &engine.Base{Key: m.Key, Apply: func(ctx context.Context, c engine.Conn) error {
			ctx, cancel := f.settings.clock(ctx, max(migrationLimit, f.settings.Timeout))
			defer cancel()
			return t.migrate(ctx, c, m.Steps)
		}}
	}
	return t
}

// findFile returns the first of names that exists. Looking also tells the test cache of it.
func findFile(dir string, names ...string) (string, error) {
	for _, name := range names {
		if info, err := os.Stat(source.Locate(dir, name)); err == nil && info.Mode().IsRegular() {
			return filepath.EvalSymlinks(source.Locate(dir, name))
		}
	}
	return "", fmt.Errorf("there is no database file %s in %s", strings.Join(slices.Compact(names), " or "), filepath.Clean(source.Locate(dir, ".")))
}

var samples = map[string]func() *engine.Base{"default": sample(true), "default-no-rowidalias": sample(false)}

func sample(rowidAlias bool) func() *engine.Base {
	return sync.OnceValue(func() *engine.Base {
		script := sampledb.Script(rowidAlias)
		return &engine.Base{Key: fmt.Sprintf("%x", sha256.Sum256([]byte(script))), Apply: func(ctx context.Context, c engine.Conn) error {
			return c.Run(ctx, engine.Query{SQL: script}, discard{})
		}}
	})
}

// migrationLimit is for all of a folder's migrations, which take longer than a case.
const migrationLimit = 5 * time.Minute

// migrate runs statement by statement, so that a failure has its own line.
func (t *target) migrate(ctx context.Context, c engine.Conn, steps []*model.Step) error {
	for _, step := range steps {
		statements := t.split(step.SQL)
		if step.Atomic && t.canWrap(statements) {
			statements = slices.Concat([]string{"BEGIN"}, statements, []string{"COMMIT"})
		}
		offset := 0
		for _, sql := range statements {
			at := offset
			if i := strings.Index(step.SQL[offset:], sql); i >= 0 && sql != "BEGIN" {
				at, offset = offset+i, offset+i+len(sql)
			}
			if err := c.Run(ctx, engine.Query{SQL: sql}, discard{}); err != nil {
				return &stepError{&model.Step{Pos: step.Pos.File.At(step.Pos.Offset + at), Label: step.Label, SQL: sql}, cause(ctx, err)}
			}
		}
	}
	return nil
}

func (t *target) split(script string) []string {
	if t.traits.Dialect == engine.Cypher {
		return sqltext.SplitCypher(script)
	}
	return slices.Collect(sqltext.Split(t.traits.Dialect, script))
}

// canWrap reports whether a transaction around a migration would matter, and not clash with its own.
func (t *target) canWrap(statements []string) bool {
	if d := t.traits.Dialect; d != engine.PostgreSQL && d != engine.SQLite || len(statements) < 2 {
		return false
	}
	return !slices.ContainsFunc(statements, func(sql string) bool {
		for first := range sqltext.Tokens(t.traits.Dialect, sql) {
			return first.Is("begin") || first.Is("start") || first.Is("commit") || first.Is("vacuum")
		}
		return false
	})
}

func (t *target) answersTo(backend string) bool {
	return backend == t.name || slices.Contains(t.traits.Backends, backend)
}

// skips returns why c does not run on t, or "".
func (t *target) skips(c *model.Case) string {
	for _, skip := range c.Skips {
		reason := ""
		switch {
		case skip.When == model.Always:
			reason = cmp.Or(skip.Reason, "no reason is given")
		case t.engine == nil:
			// The engine is missing, which the case must report.
		case skip.When == model.IfCondition && (skip.Name == t.name || slices.Contains(t.traits.Conditions, skip.Name)):
			reason = fmt.Sprintf("%s (@skip-if %s)", skip.Reason, skip.Name)
		case skip.When == model.UnlessCapable && !slices.Contains(t.traits.Capabilities, skip.Name):
			reason = fmt.Sprintf("%s (%s lacks %s)", skip.Reason, t.name, skip.Name)
		case skip.When == model.UnlessBackend && !t.wanted(c):
			reason = fmt.Sprintf("it is for the backend %s, and this is %s", skip.Name, t.name)
		}
		if reason != "" {
			return skipped(skip.Pos, reason)
		}
	}
	if check, ok := c.Steps[0].Check().(model.Agreement); ok && t.name == model.Reference {
		return skipped(check.Pos, "a matrix compares another engine with embedded SQLite; choose one with sqltestgen -engine")
	}
	return ""
}

// wanted reports whether any of a case's @backend lines names t.
func (t *target) wanted(c *model.Case) bool {
	return slices.ContainsFunc(c.Skips, func(s model.Skip) bool { return s.When == model.UnlessBackend && t.answersTo(s.Name) })
}

func skipped(pos source.Pos, reason string) string { return pos.String() + ": skipped: " + reason }

// checks returns what a step must meet on t. An engine's own name wins over one that it shares.
func (t *target) checks(step *model.Step) []model.Check {
	checks := step.Checks
	for _, o := range step.Overrides {
		if o.Backend == t.name {
			return []model.Check{o.Check}
		}
		if t.answersTo(o.Backend) {
			checks = []model.Check{o.Check}
		}
	}
	return checks
}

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

// engineUse counts the running files that use an engine.
type engineUse struct {
	mu    sync.Mutex
	files int
}

var engineUses sync.Map // name → *engineUse

// hold notes that a file uses an engine until it calls release.
func hold(name string, e engine.Engine) (release func() error) {
	entry, _ := engineUses.LoadOrStore(name, &engineUse{})
	use := entry.(*engineUse)
	use.mu.Lock()
	defer use.mu.Unlock()
	use.files++
	return func() error {
		use.mu.Lock()
		defer use.mu.Unlock()
		use.files--
		if idler, ok := e.(engine.Idler); ok && use.files == 0 {
			return idler.Idle()
		}
		return nil
	}
}
