package catalog

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Part is a set of things to read. The list of tables is always read.
type Part uint

// The parts.
const (
	// Columns come with their types. Each part down to Partitions includes them.
	Columns Part = 1 << iota
	Indexes
	ForeignKeys
	Checks
	Sequences
	Partitions
	// Views are their definitions. On SQLite their columns need it too, and a broken view is an error.
	Views
	Triggers
	Routines
	// Access is PostgreSQL's policies and grants.
	Access
	Extensions
	// Others are the rest of what a dump would show: schemas, comments, options, and grants on what is no table.
	Others

	Everything = Others<<1 - 1
)

// A Querier runs one statement, and gives its rows as text, with "" for NULL.
type Querier func(sql string) ([][]string, error)

// On returns the Querier of a connection.
func On(ctx context.Context, conn engine.Conn) Querier {
	return func(sql string) ([][]string, error) {
		var rows texts
		err := conn.Run(ctx, engine.Query{SQL: sql}, &rows)
		return rows, err
	}
}

type texts [][]string

func (*texts) Columns([]string) {}

func (t *texts) Row(values []engine.Value) error {
	row := make([]string, len(values))
	for i, v := range values {
		row[i] = v.Text
	}
	*t = append(*t, row)
	return nil
}

// ErrNoCatalog is the error of [Read] for a dialect other than SQLite, PostgreSQL and MySQL.
var ErrNoCatalog = errors.New("only the schemas of SQLite, PostgreSQL and MySQL can be read")

// A step reads one part. A dialect is a list of them, each of which may use what the earlier ones have read.
type step struct {
	part Part
	read func()
}

// always is the part of a step that is never left out.
const always Part = 0

var dialects = map[engine.Dialect]func(*reader) []step{
	engine.SQLite:     sqliteSteps,
	engine.PostgreSQL: postgresSteps,
	engine.MySQL:      mysqlSteps,
}

// Read returns these parts of the schema of the database that query reaches. With names,
// it has only the tables that are called so, in any letter case, which on MySQL is much faster.
func Read(query Querier, dialect engine.Dialect, parts Part, names ...string) (*Catalog, error) {
	steps, ok := dialects[dialect]
	if !ok {
		return nil, ErrNoCatalog
	}
	if parts&(Indexes|ForeignKeys|Checks|Sequences|Partitions) != 0 {
		parts |= Columns
	}
	r := &reader{Catalog: &Catalog{}, query: query, dialect: dialect, parts: parts, names: names, tables: map[string]*Table{}}
	for _, s := range steps(r) {
		if parts&s.part == s.part {
			s.read()
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	for _, t := range r.Tables {
		slices.SortStableFunc(t.Indexes, func(a, b *Index) int { return strings.Compare(a.Name, b.Name) })
		slices.SortStableFunc(t.ForeignKeys, func(a, b *ForeignKey) int { return strings.Compare(a.Name, b.Name) })
		slices.SortStableFunc(t.Checks, func(a, b *Check) int { return strings.Compare(a.Name, b.Name) })
	}
	return r.Catalog, nil
}

// A reader is one call of [Read].
type reader struct {
	*Catalog
	query   Querier
	dialect engine.Dialect
	parts   Part
	names   []string
	// tables are keyed by what the dialect's queries call them: an OID, or a name.
	tables map[string]*Table
	// err is the first error. After it, every query gives no rows.
	err error
}

func (r *reader) rows(sql string) [][]string {
	if r.err != nil {
		return nil
	}
	rows, err := r.query(sql)
	if err != nil {
		r.err = err
		return nil
	}
	return rows
}

// eachTableRow runs a query whose first column is the key of a table, and gives the other columns to use.
// It leaves out the rows of what is not among the tables, such as temporary ones.
func (r *reader) eachTableRow(sql string, use func(t *Table, row []string)) {
	for _, row := range r.rows(sql) {
		if t := r.tables[row[0]]; t != nil {
			use(t, row[1:])
		}
	}
}

// scan copies a row into variables, as Scan of database/sql does. A list is read from JSON.
func (r *reader) scan(row []string, into ...any) {
	for i, target := range into {
		var err error
		switch target := target.(type) {
		case *string:
			*target = row[i]
		case *bool:
			*target = row[i] == "1" || row[i] == "t"
		case *int64:
			*target, err = strconv.ParseInt(row[i], 10, 64)
		default:
			if row[i] != "" {
				err = json.Unmarshal([]byte(row[i]), target)
			}
		}
		if err != nil && r.err == nil {
			r.err = fmt.Errorf("cannot read the database's catalog: %w", err)
		}
	}
}

func (r *reader) object(schema, name string) Object {
	o := Object{Schema: schema, Name: name, SQL: sqltext.QuoteName(r.dialect, name)}
	if schema != "" {
		o.SQL = sqltext.QuoteName(r.dialect, schema) + "." + o.SQL
	}
	return o
}

func (r *reader) addTable(key string, t *Table) {
	if r.names != nil && !slices.ContainsFunc(r.names, func(name string) bool { return strings.EqualFold(name, t.Name) }) {
		return
	}
	r.tables[key] = t
	r.Tables = append(r.Tables, t)
}
