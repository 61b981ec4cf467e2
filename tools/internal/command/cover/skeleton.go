package cover

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/gen"
	"github.com/go-sqltest/sqltest/sqltest/plan"
	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

// A host is a .scaf file with tests, which can take more.
type host struct {
	*discover.Source
	file *plan.File
	// added is the text to append, and count the number of cases in it.
	added string
	count int
}

// appendSkeletons starts a case for each query that no test ran and no case names.
func (o *options) appendSkeletons(c *coverage) error {
	hosts, err := loadHosts(c)
	if err != nil {
		return printFaults(err, o.stderr)
	}
	for _, q := range c.queries {
		// A case that names the query and did not run it is skipped or broken, and may be a skeleton.
		if _, named := c.uses[place{c.resolve(q.file), q.Pos.Line(), q.Name}]; named || len(q.tests) > 0 {
			continue
		}
		h, declaration := c.hostFor(q, hosts)
		if h == nil {
			fmt.Fprintf(o.stderr, "no skeleton for %s: no .scaf file with tests declares a query of %s\n", q.Name, discover.Show(q.file))
			continue
		}
		h.added += "\n" + declaration + skeleton(q.Query, h.file.Databases[0].Engine)
		h.count++
	}
	for _, h := range hosts {
		if h.count == 0 {
			continue
		}
		if err := h.save(); err != nil {
			return err
		}
		fmt.Fprintf(o.stdout, "%s: added %s\n", discover.Show(h.Abs()), cli.Plural(h.count, "skeleton"))
	}
	return nil
}

// loadHosts reads the sources again, as they are after the run.
func loadHosts(c *coverage) (hosts []*host, err error) {
	for src := range c.engines {
		file, err := plan.Load(src.Package.Dir, src.Path, plan.Options{Engine: src.Engine})
		if err != nil {
			return nil, err
		}
		hosts = append(hosts, &host{Source: src, file: file})
	}
	slices.SortFunc(hosts, func(a, b *host) int { return strings.Compare(a.Abs(), b.Abs()) })
	return hosts, nil
}

// hostFor returns a source that declares q. Failing that, it returns one that declares another
// query of the same query file, or the only one that there is, with the lines that then declare q.
func (c *coverage) hostFor(q *query, hosts []*host) (found *host, declaration string) {
	for _, h := range hosts {
		named := slices.IndexFunc(h.file.Queries, func(own *plan.Query) bool { return own.Name == q.Name })
		beside := func(own *plan.Query) bool { return c.resolve(h.Package.Abs(own.Pos.File.Path)) == c.resolve(q.file) }
		if named >= 0 && beside(h.file.Queries[named]) {
			return h, ""
		}
		suits := len(hosts) == 1 || slices.ContainsFunc(h.file.Queries, beside)
		if found != nil || named >= 0 || !q.Shipped || hasExt(q.file, ".go") || !suits {
			continue
		}
		if path, err := filepath.Rel(filepath.Dir(h.Abs()), q.file); err == nil {
			found, declaration = h, fmt.Sprintf("query %s from %q\n\n", q.Name, filepath.ToSlash(path))
		}
	}
	return found, declaration
}

// skeleton returns a case that is skipped, and that fails if only its @skip is taken away.
func skeleton(q *plan.Query, engine string) string {
	var lines strings.Builder
	if table := plan.SubjectOf(q.SQL, plan.Options{Engine: engine}); table != "" {
		fmt.Fprintf(&lines, "        given %s {}\n", table)
	}
	for _, name := range plan.Parameters(q.SQL, plan.Options{Engine: engine}) {
		fmt.Fprintf(&lines, "        $%s: null\n", name)
	}
	if lines.Len() > 0 {
		lines.WriteString("\n")
	}
	return fmt.Sprintf(`%s {
    @skip "to do: give the parameters and the expected rows, and remove this line"
    test "works" {
%s        expect rows [{todo: true}]
    }
}
`, q.Name, lines.String())
}

// save appends the skeletons, and brings the generated file up to date.
func (h *host) save() error {
	old, err := os.ReadFile(h.Abs())
	if err != nil {
		return err
	}
	added := h.added
	if !strings.HasSuffix(string(old), "\n") {
		added = "\n" + added
	}
	if strings.Contains(string(old), "\r\n") {
		added = strings.ReplaceAll(added, "\n", "\r\n")
	}
	// An odd name or another encoding must not break a source that works.
	if _, err := (plan.Overlay{h.Abs(): append(old, added...)}).Load(h.Package.Dir, h.Path, plan.Options{Engine: h.Engine}); err != nil {
		return fmt.Errorf("%s is left as it was, since it would not load with the skeletons:\n%w", discover.Show(h.Abs()), err)
	}
	file, err := os.OpenFile(h.Abs(), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteString(added)
	if err := errors.Join(err, file.Close()); err != nil || h.Directive < 0 {
		return err
	}
	result, err := gen.Generate(h.Package.Dir, h.Package.Directives[h.Directive])
	if err != nil {
		return err
	}
	return result.Write()
}
