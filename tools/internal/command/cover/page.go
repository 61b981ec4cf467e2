package cover

import (
	"bytes"
	"cmp"
	_ "embed"
	"html"
	"html/template"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/tools/internal/cli"
	"github.com/go-sqltest/sqltest/tools/internal/discover"
)

//go:embed page.html
var pageText string

type pageData struct {
	Percent, Uncounted string
	Covered, Total     int
	Red                bool
	Untested           []*pageQuery
	// Worst are the survivors that nobody has accepted, the worst first.
	Worst   []pageSurvivor
	Files   []*pageFile
	Unnamed []*pageQuery
}

type pageFile struct {
	Name    string
	Covered int
	Queries []*pageQuery
}

type pageQuery struct {
	ID, Name, Position, SQL, Count string
	Tests                          []*test
	Survivors                      []survivor
}

type pageSurvivor struct {
	survivor
	ID, Name, Position string
}

// add returns a query as the page shows it.
func (data *pageData) add(q *query, id string, mutated survivors) *pageQuery {
	shown := &pageQuery{
		ID: id, Name: q.Name, Position: cmp.Or(q.position(q.line), unknownLine), SQL: cmp.Or(dedent(q.SQL), q.title()),
		Count: cli.Plural(len(q.tests), "test"), Tests: slices.SortedFunc(maps.Values(q.tests), byRelevance),
	}
	if shown.Tests == nil {
		data.Untested = append(data.Untested, shown)
		return shown
	}
	shown.Survivors = mutated.of(q)
	slices.SortStableFunc(shown.Survivors, func(a, b survivor) int { return a.Rank - b.Rank })
	for _, s := range shown.Survivors {
		if s.Accepted == "" {
			data.Worst = append(data.Worst, pageSurvivor{s, id, q.Name, cmp.Or(q.position(s.Line), unknownLine)})
		}
	}
	return shown
}

// writePage writes one HTML file that needs no other, and has no script.
func writePage(name string, c *coverage, mutated survivors) error {
	data := &pageData{Percent: strings.TrimSuffix(c.share(), " of queries"), Uncounted: c.uncounted(), Covered: c.covered(), Total: len(c.queries), Red: c.red}
	for i, q := range c.queries {
		if i == 0 || q.file != c.queries[i-1].file {
			data.Files = append(data.Files, &pageFile{Name: discover.Show(q.file)})
		}
		file := data.Files[len(data.Files)-1]
		file.Queries = append(file.Queries, data.add(q, "q"+strconv.Itoa(i+1), mutated))
		file.Covered += min(len(q.tests), 1)
	}
	for i, q := range c.unnamed {
		data.Unnamed = append(data.Unnamed, data.add(q, "s"+strconv.Itoa(i+1), mutated))
	}
	slices.SortStableFunc(data.Worst, func(a, b pageSurvivor) int { return a.Rank - b.Rank })

	t, err := template.New("").Funcs(template.FuncMap{"marked": marked}).Parse(pageText)
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := t.Execute(&out, data); err != nil {
		return err
	}
	return writeFile(name, out.Bytes())
}

var (
	removed = regexp.MustCompile(`\[-(.*?)-\]`)
	added   = regexp.MustCompile(`\{\+(.*?)\+\}`)
)

// marked turns the brackets of a diff into tags.
func marked(diff string) template.HTML {
	text := removed.ReplaceAllString(html.EscapeString(diff), "<del>$1</del>")
	return template.HTML(added.ReplaceAllString(text, "<ins>$1</ins>")) //nolint:gosec // The text is escaped above.
}

// byRelevance puts failures first, then a query's own tests.
func byRelevance(a, b *test) int {
	rank := func(t *test) int { return slices.Index([]bool{t.Failed, !t.Indirect, true}, true) }
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Title, b.Title), cmp.Compare(a.Source, b.Source))
}

// dedent removes the margin of a query that starts on the line after its backtick.
func dedent(sql string) string {
	rest, ok := strings.CutPrefix(sql, "\n")
	if !ok {
		return strings.TrimSpace(sql)
	}
	margin := rest[:len(rest)-len(strings.TrimLeft(rest, " \t"))]
	return strings.TrimSpace(strings.ReplaceAll(sql, "\n"+margin, "\n"))
}
