package cover

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/discover"
	"github.com/go-sqltest/sqltest/tools/internal/results"
)

type testKey struct{ pkg, name string }

// A test is one that ran a query.
type test struct {
	// Title is its path as written, and Source its PATH:LINE, or a Go test's package.
	Title, Source string
	// Indirect is set if it tests another query, and ran this one as a setup or an assert.
	Indirect bool
	Failed   bool
}

// add notes which queries a run's tests ran.
func (c *coverage) add(summary *results.Summary) {
	for _, r := range summary.Results {
		if r.Outcome.Red() {
			c.failed[testKey{r.Package, r.Test}] = true
		}
		for _, attribute := range r.Queries {
			if q := c.find(r.Package, attribute); q != nil {
				q.tests[testKey{r.Package, r.Test}] = c.describe(r, q)
			}
		}
	}
	c.red = c.red || !summary.OK()
}

// locate reads PATH:LINE.
func (c *coverage) locate(p *discover.Package, position, name string) (place, bool) {
	colon := strings.LastIndexByte(position, ':')
	line, err := strconv.Atoi(position[colon+1:])
	if p == nil || colon < 0 || err != nil {
		return place{}, false
	}
	return place{c.resolve(p.Abs(position[:colon])), line, name}, true
}

// find returns the query that an attribute names, or nil if it is none of those asked about.
func (c *coverage) find(pkg, attribute string) *query {
	name, position, _ := strings.Cut(attribute, " ")
	at, ok := c.locate(c.packages[pkg], position, name)
	q := c.byPlace[at]
	if ok && q == nil && c.files[at.file] {
		c.stale = cmp.Or(c.stale, name+" at "+position)
	}
	return q
}

func (c *coverage) describe(r *results.Result, q *query) *test {
	t := &test{Title: r.Test, Failed: r.Outcome.Red()}
	_, name, _ := strings.Cut(r.Test, "/")
	p := c.packages[r.Package]
	at, ok := c.locate(p, r.Source, name)
	if ok {
		t.Source = discover.Show(p.Abs(r.Source))
	}
	if n := c.cases[at]; n != nil {
		var titles []string
		for _, level := range n.Path()[1:] {
			titles = append(titles, level.Title)
		}
		own := n.Case.Steps[0].Query
		t.Title, t.Indirect = strings.Join(titles, " / "), own.Name != q.Name || own.SQL != q.SQL
	}
	return t
}
