package catalogtest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// A database has run a script.
type database struct {
	catalog.Querier
	tb      testing.TB
	dialect engine.Dialect
}

func open(tb testing.TB, name string, scripts ...string) database {
	tb.Helper()
	e, err := engine.Lookup(name)
	require.NoError(tb, err)
	db, err := e.Open(tb.Context(), engine.Spec{})
	require.NoError(tb, err)
	tb.Cleanup(func() {
		assert.NoError(tb, db.Close())
		if idler, ok := e.(engine.Idler); ok {
			assert.NoError(tb, idler.Idle())
		}
	})
	for _, script := range scripts {
		require.NoError(tb, db.Run(tb.Context(), engine.Query{SQL: script}, engine.Discard))
	}
	return database{catalog.On(tb.Context(), db), tb, e.Traits().Dialect}
}

func (d database) read(parts catalog.Part, names ...string) *catalog.Catalog {
	d.tb.Helper()
	c, err := catalog.Read(d.Querier, d.dialect, parts, names...)
	require.NoError(d.tb, err)
	return c
}

// A description has a line for each thing in a catalog.
type description struct{ strings.Builder }

// line takes pairs of a label and a value, and leaves out the values that are empty.
func (d *description) line(head string, pairs ...any) {
	d.WriteString("\n" + head)
	for i := 0; i < len(pairs); i += 2 {
		switch text := strings.Join(strings.Fields(fmt.Sprint(pairs[i+1])), " "); text {
		case "", "0", "false", "[]":
		case "true":
			fmt.Fprintf(d, " %s", pairs[i])
		default:
			fmt.Fprintf(d, " %s=%s", pairs[i], text)
		}
	}
}

func describe(c *catalog.Catalog) string {
	var d description
	for _, t := range c.Tables {
		d.table(t)
	}
	for _, u := range c.UserTypes {
		d.line("type "+u.Name, "kind", u.Kind, "labels", u.Labels, "fields", u.Fields, "under", u.Under, "required", u.NotNull, "default", u.Default)
		d.checks(u.Checks)
	}
	for _, s := range c.Sequences {
		d.line("sequence "+s.SQL, "start", s.Start, "by", s.Increment, "max", s.Max, "cycles", s.Cycles)
	}
	for _, r := range c.Routines {
		d.line(r.Kind+" "+r.Name, "takes", r.Arguments, "returns", r.Returns, "defined", r.Definition != "")
	}
	for _, e := range c.Extensions {
		d.line("extension " + e.Name)
	}
	return d.String()
}

func (d *description) table(t *catalog.Table) {
	d.line(t.SQL, "kind", t.Kind, "hidden", !t.Visible, "partition", t.PartitionOf != nil, "secure", t.RowSecurity, "grants", t.Grants,
		"defined", t.Kind == catalog.View && t.Definition != "")
	for _, c := range t.Columns {
		d.column(c)
	}
	for _, i := range t.Indexes {
		d.line("  index", "name", i.Name, "terms", i.Terms, "unique", i.Unique, "primary", i.Primary, "where", i.Where, "using", strings.TrimPrefix(i.Method, "btree"),
			"deferrable", i.Deferrable, "deferred", i.Deferred, "exclusion", i.Exclusion)
	}
	for _, k := range t.ForeignKeys {
		d.line("  key", "name", k.Name, "from", k.Columns, "parent", k.ParentName, "missing", k.Parent == nil, "to", k.Targets,
			"delete", strings.TrimPrefix(k.OnDelete, "NO ACTION"), "deferrable", k.Deferrable, "deferred", k.Deferred, "full", k.MatchFull)
	}
	d.checks(t.Checks)
	if p := t.Partitioning; p != nil {
		d.line("  by "+p.Method, "key", p.Key)
		for _, partition := range p.Partitions {
			d.line("  partition "+partition.Name, "bound", partition.Bound)
		}
	}
	for _, trigger := range t.Triggers {
		d.line("  trigger "+trigger.Name, "defined", trigger.Definition != "")
	}
	for _, p := range t.Policies {
		d.line("  policy "+p.Name, "for", p.Command, "to", p.Roles, "using", p.Using, "bypassed", t.Bypass != "")
	}
}

func (d *description) column(c *catalog.Column) {
	var sequences, domains []string
	for _, s := range c.Sequences {
		sequences = append(sequences, s.Name)
	}
	for _, domain := range c.Type.Domains {
		domains = append(domains, domain.Name)
	}
	t := c.Type
	if t.Element != nil {
		t = *t.Element
	}
	d.line("  "+c.Name, "type", c.Type.Name, "size", t.Size, "scale", t.Scale, "unsigned", t.Unsigned, "labels", t.Labels, "user", t.User != nil,
		"domains", domains, "required", c.NotNull, "default", c.Default, "as", c.Generated, "identity", c.Identity, "sequences", sequences, "update", c.OnUpdate)
}

func (d *description) checks(checks []*catalog.Check) {
	for _, c := range checks {
		d.line("  check", "name", c.Name, "is", c.Expression, "of", c.Columns, "unproved", c.NotValid)
	}
}
