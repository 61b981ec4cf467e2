package scaffile

import (
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// comments matches, one at a time, the comments that stand between two tokens.
// mark matches one that names a query, in each of sqlc's three styles.
var (
	comments = regexp.MustCompile(`(?s:/\*.*?\*/)|(?:--|#).*`)
	mark     = regexp.MustCompile(`^(?:--|#|/\*)\s*name:\s*([\pL\d_]+)`)
	hashMark = regexp.MustCompile(`(?m)^#\s*name:`)
)

// ShippedQueries returns the named queries of a query file. Each is the one
// statement after its mark. If dialect is not known, it is guessed.
func ShippedQueries(src *source.File, dialect engine.Dialect, faults *source.Diagnostics) []*model.Query {
	if hashMark.MatchString(src.Text) {
		dialect = engine.MySQL
	} else if dialect == engine.StandardSQL && strings.Contains(src.Text, "$") {
		dialect = engine.PostgreSQL
	}
	// Looking only between tokens keeps a mark in a string from counting.
	var queries []*model.Query
	gap := func(from, to int) {
		for _, c := range comments.FindAllStringIndex(src.Text[from:to], -1) {
			if m := mark.FindStringSubmatch(src.Text[from+c[0] : from+c[1]]); m != nil {
				queries = append(queries, &model.Query{Name: m[1], Pos: src.At(from + c[0]), End: src.At(from + c[1]), Shipped: true})
			}
		}
	}
	last := 0
	for t := range sqltext.Tokens(dialect, src.Text) {
		if t.Offset-last > len("#name:") {
			gap(last, t.Offset)
		}
		last = t.End()
	}
	gap(last, len(src.Text))

	for i, q := range queries {
		text := src.Text[q.End.Offset:]
		if i+1 < len(queries) {
			text = src.Text[q.End.Offset:queries[i+1].Pos.Offset]
		}
		for s := range sqltext.Statements(dialect, text) {
			q.SQL = strings.TrimRightFunc(s.SQL, unicode.IsSpace)
			q.End.Offset += s.Offset + len(q.SQL)
			break
		}
		if q.SQL == "" {
			faults.Add(q.Pos, "no statement follows the name %s", q.Name)
		}
	}
	return queries
}

// ship gives a query its text from a query file, or from a folder of them.
func (l *loader) ship(decl shippedDecl) {
	name := decl.pos.Beside(decl.path)
	queries := l.queriesOf(decl.pos, name)
	var names []string
	for _, q := range queries {
		switch {
		case q.Name != decl.query.Name:
			names = append(names, q.Name)
		case decl.query.Shipped:
			l.faults.Add(q.Pos, "the name %s is also given at %s", q.Name, decl.query.Pos)
		default:
			*decl.query = *q
		}
	}
	if queries != nil && !decl.query.Shipped {
		l.faults.Add(decl.query.Pos, `%s has no query marked "-- name: %s"%s`, name, decl.query.Name, source.Suggest(decl.query.Name, names))
	}
}

// queriesOf reads each query file or folder once.
func (l *loader) queriesOf(pos source.Pos, name string) []*model.Query {
	queries, seen := l.queryFiles[name]
	if !seen {
		queries = l.readQueries(pos, name)
		l.queryFiles[name] = queries
	}
	return queries
}

// readQueries returns nil if it has reported that it cannot read.
func (l *loader) readQueries(pos source.Pos, name string) []*model.Query {
	files := QueryFiles(l.dir, name)
	if !slices.Contains(files, name) {
		l.inputs = append(l.inputs, name)
	}
	l.inputs = append(l.inputs, files...)
	queries := []*model.Query{}
	for _, file := range files {
		src, err := l.overlay.Read(l.dir, file)
		if err != nil {
			l.faults.Include(pos, err)
			return nil
		}
		queries = append(queries, ShippedQueries(src, l.dialect, l.faults)...)
	}
	return queries
}

// QueryFiles returns the .sql files of a folder, or else name itself. It is relative to dir.
func QueryFiles(dir, name string) []string {
	if info, err := os.Stat(source.Locate(dir, name)); err != nil || !info.IsDir() {
		return []string{name}
	}
	var files []string
	entries, _ := os.ReadDir(source.Locate(dir, name)) // what is missing is reported by name
	for _, entry := range entries {
		if strings.EqualFold(path.Ext(entry.Name()), ".sql") && !strings.HasPrefix(entry.Name(), ".") {
			files = append(files, path.Join(name, entry.Name()))
		}
	}
	return files
}
