package scaffold

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/layout"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// A draft is a source that has been checked, and is not yet written.
type draft struct{ path, text string }

// writeSources writes the sources that are missing, with their go:generate lines,
// and returns the packages' folders. If one has a fault, it writes none.
func (o *options) writeSources() (packages []string, err error) {
	suites, err := o.suites()
	if err != nil {
		return nil, err
	}
	var drafts []draft
	for _, s := range suites {
		if !slices.Contains(packages, s.dir) {
			packages = append(packages, s.dir)
		}
		d, err := o.draft(s, drafts)
		if err != nil {
			return nil, err
		}
		if d.text != "" {
			drafts = append(drafts, d)
		}
	}
	for _, d := range drafts {
		if err := o.create(d.path, d.text); err != nil {
			return nil, err
		}
		if filepath.Ext(d.path) == ".go" {
			continue
		}
		if err := o.writeDirective(filepath.Split(d.path)); err != nil {
			return nil, err
		}
	}
	for _, dir := range packages {
		if err := o.writeDirective(dir, ""); err != nil {
			return nil, err
		}
	}
	return packages, nil
}

// draft returns the source for s, or an empty one if the package has what it would add.
func (o *options) draft(s suite, earlier []draft) (draft, error) {
	if s.example != nil {
		return o.draftGoExample(s.example, s.dir)
	}
	s.queries = expandGlobs(s.queries)
	name, text := s.source(o.own, "")
	d := draft{path: freePath(filepath.Join(s.dir, name), earlier), text: text}
	// The package's folder may not be there yet, so the source is read from the module's.
	file, err := plan.Overlay{d.path: []byte(text)}.Load(o.root, relative(o.root, d.path), plan.Options{})
	if faults, ok := errors.AsType[plan.Diagnostics](err); ok {
		return draft{}, o.explain(faults, d.path)
	}
	if m := file.Migrations; m != nil {
		for _, set := range m.Sets {
			o.sayf("found %s in %s (%s)", cli.Plural(len(set.Files), "migration"), show(o.inModule(set.Path)), set.Layout)
		}
	}
	if s.queries != nil {
		o.sayf("found %s in %s", countQueries(len(file.Queries)), show(s.queries...))
	}
	if existing := o.equivalent(s.dir, file); existing != "" {
		o.sayf("kept %s", show(existing))
		return draft{}, nil
	}
	if last := lastMigration(file); last != "" {
		_, d.text = s.source(o.own, last)
		o.sayf(`new migrations will be checked; to check the old ones too, remove "after %s" from %s`, last, show(d.path))
	}
	return d, nil
}

func countQueries(n int) string {
	if n == 1 {
		return "1 query"
	}
	return strconv.Itoa(n) + " queries"
}

func (o *options) inModule(path string) string { return (&discover.Package{Dir: o.root}).Abs(path) }

// explain gives faults their place among the user's files. The source that was not written is no such place.
func (o *options) explain(faults plan.Diagnostics, unwritten string) error {
	lines := []string{"nothing is written, since the tests could not run:"}
	for _, fault := range faults {
		if path := o.inModule(fault.Path); path == unwritten {
			lines = append(lines, fault.Message)
		} else {
			fault.Path = show(path)
			lines = append(lines, fault.Error())
		}
	}
	return errors.New(strings.Join(lines, "\n"))
}

// equivalent returns a source of the package that makes wanted needless: one
// that prepares the same queries, or, if wanted has none, any.
func (o *options) equivalent(dir string, wanted *plan.File) string {
	sources, _ := layout.Sources(dir) // a folder that is not there has none
	for _, name := range sources {
		path := filepath.Join(dir, name)
		if len(wanted.Queries) == 0 {
			return path
		}
		text, _ := os.ReadFile(path) // loading reports that
		if !strings.Contains(string(text), "@prepare") {
			continue
		}
		file, err := plan.Load(o.root, relative(o.root, path), plan.Options{})
		// One that is broken is the user's to mend, and generating says so.
		if err != nil || slices.ContainsFunc(file.Queries, func(q *plan.Query) bool { return q.Pos.File.Path == wanted.Queries[0].Pos.File.Path }) {
			return path
		}
	}
	return ""
}

const queriesTemplate = `%s
// Each query gets a case, which passes if the migrated database accepts it.
@prepare

%s
// To start a case that runs each query: sqltest cover --skeletons
`

const schemaTemplate = `%s
# Every case starts from the migrated database, so this one fails if a migration does.
test migrations-apply {
    SELECT 1;
}
expect {
    1
}
`

const exampleTemplate = `%s
setup people {
    CREATE TABLE person (name VARCHAR(40), age INTEGER);
    INSERT INTO person VALUES ('ada', 36), ('bram', 17);
}

@setup people
test adults {
    SELECT name, age FROM person WHERE age >= 18;
}
expect {
    ada|36
}
`

// source returns the name and the text of the suite's source. It checks the migrations after last, unless that is "".
// own are the paths that the application applies with a runner of its own.
func (s suite) source(own []string, last string) (name, text string) {
	database := cmp.Or(s.engine, "sqlite")
	if database == "sqlite" {
		database = "memory"
	}
	head := "@database :" + database + ":\n"
	for _, path := range s.migrations {
		prefix := ""
		if slices.Contains(own, path) {
			prefix = ownPrefix
		}
		path = prefix + relative(s.dir, path)
		if strings.ContainsAny(path, " \t\"#*?[{") {
			path = strconv.Quote(path)
		}
		head += "@migrations " + path + "\n"
	}
	var queries strings.Builder
	for _, path := range s.queries {
		fmt.Fprintf(&queries, "query * from %q\n", relative(s.dir, path))
	}
	switch {
	case s.queries != nil:
		return "queries.scaf", fmt.Sprintf(queriesTemplate, head+verifyLines(syntax.Scaf.Comment, last), queries.String())
	case s.migrations != nil:
		return "schema.sqltest", fmt.Sprintf(schemaTemplate, head+verifyLines(syntax.SQLTest.Comment, last))
	default:
		return "example.sqltest", fmt.Sprintf(exampleTemplate, head)
	}
}

// expandGlobs does what sqlc does with a pattern. For all of a folder it gives the folder, so that later files count too.
func expandGlobs(paths []string) (expanded []string) {
	for _, path := range paths {
		matches, _ := filepath.Glob(path) // a bad pattern is reported as a file that is not there
		switch {
		case filepath.Base(path) == "*.sql" && exists(filepath.Dir(path)):
			expanded = append(expanded, filepath.Dir(path))
		case matches == nil || exists(path):
			expanded = append(expanded, path)
		default:
			expanded = append(expanded, matches...)
		}
	}
	return expanded
}

func relative(dir, path string) string {
	if rel, err := filepath.Rel(dir, path); err == nil {
		path = rel
	}
	return filepath.ToSlash(path)
}

// absolute returns a path that a file in dir gives.
func absolute(dir, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(dir, path)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// freePath returns path, with a number before its ending if a file or a draft has it.
func freePath(path string, drafts []draft) string {
	ending := filepath.Ext(path)
	if strings.HasSuffix(path, "_test.go") {
		ending = "_test.go"
	}
	stem := strings.TrimSuffix(path, ending)
	for n := 2; exists(path) || slices.ContainsFunc(drafts, func(d draft) bool { return d.path == path }); n++ {
		path = stem + strconv.Itoa(n) + ending
	}
	return path
}

// create writes a file that is not there.
func (o *options) create(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	o.wrote(path)
	return nil
}

func (o *options) wrote(path string) {
	if !slices.Contains(o.written, path) {
		o.written = append(o.written, path)
		o.sayf("wrote %s", show(path))
	}
}
