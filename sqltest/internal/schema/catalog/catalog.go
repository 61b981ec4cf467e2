package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Catalog is a database's schema. What belongs to a [Part] that was not read is empty.
type Catalog struct {
	Tables    []*Table
	Sequences []*Sequence
	Routines  []*Routine
	// UserTypes and Extensions are PostgreSQL's.
	UserTypes  []*UserType
	Extensions []Extension
	Others     []Other
}

// An Object is the name of what a schema holds.
type Object struct {
	// Schema is empty except on PostgreSQL.
	Schema, Name string
	// SQL is the whole name, quoted.
	SQL string
}

// A TableKind tells a table from what can only be used like one.
type TableKind int

// The kinds of table.
const (
	Ordinary TableKind = iota
	View
	MaterializedView
	// Foreign is a foreign table of PostgreSQL's.
	Foreign
	// Virtual is a virtual table of SQLite's.
	Virtual
	// Internal is a table that the database writes by itself: sqlite_sequence, or a sequence of MariaDB's.
	Internal
)

// A Table is a table or a view.
type Table struct {
	Object
	Kind TableKind
	// Visible says that the name alone means this table to the session that read it.
	Visible bool
	// Definition is the query of a view. On SQLite, it is the statement that made any table or view.
	Definition string

	Columns []*Column
	// Indexes include the primary key and the unique constraints.
	Indexes     []*Index
	ForeignKeys []*ForeignKey
	Checks      []*Check
	Triggers    []Trigger

	// Partitioning is nil unless the table is partitioned.
	Partitioning *Partitioning
	// PartitionOf is set on PostgreSQL, where a partition is a table too.
	PartitionOf *Table

	// RowSecurity says that PostgreSQL applies the policies, and ForcesRowSecurity that it does so to the owner too.
	RowSecurity, ForcesRowSecurity bool
	Policies                       []Policy
	// Bypass, if set, is why the policies do not hold for the session that read them.
	Bypass string
	// Grants are those to others than the owner, as "SELECT TO app" or "UPDATE (name) TO app".
	Grants []string
}

// Column returns the column of exactly this name, or nil.
func (t *Table) Column(name string) *Column {
	for _, c := range t.Columns {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// PrimaryKey returns nil if the table has none.
func (t *Table) PrimaryKey() *Index {
	for _, index := range t.Indexes {
		if index.Primary {
			return index
		}
	}
	return nil
}

// UniqueKeys returns each set of columns whose values, if none is NULL, no two committed rows share.
func (t *Table) UniqueKeys() [][]string {
	var keys [][]string
	for _, index := range t.Indexes {
		columns := index.Columns()
		if index.Unique && !index.Invalid && index.Where == "" && len(columns) == len(index.Terms) {
			keys = append(keys, columns)
		}
	}
	return keys
}

// spelling returns the name of the column that a name in any letter case means, or "".
func (t *Table) spelling(name string) string {
	if t.Column(name) != nil {
		return name
	}
	if at := slices.IndexFunc(t.Columns, func(c *Column) bool { return strings.EqualFold(c.Name, name) }); at >= 0 {
		return t.Columns[at].Name
	}
	return ""
}

// An Identity says whether the database numbers a column by itself.
type Identity int

// The identities. A serial column has none: it has a default and a sequence.
const (
	NoIdentity Identity = iota
	// ByDefault is also AUTO_INCREMENT, and SQLite's INTEGER PRIMARY KEY.
	ByDefault
	// Always takes a value only with OVERRIDING SYSTEM VALUE.
	Always
)

// A Column is a column of a table or a view.
type Column struct {
	Name string
	Type Type
	// NotNull and Default are the column's own. A domain may add to them.
	NotNull bool
	Default string
	// Generated is the expression of a column that takes no value.
	Generated string
	Identity  Identity
	// Sequences are those that its identity, its default or its domain's default draws on.
	Sequences []*Sequence
	// Collation is empty on SQLite and PostgreSQL unless the column names one.
	Collation string
	// Charset and OnUpdate are MySQL's.
	Charset, OnUpdate string
}

// An Index is an index, or a key that the database keeps one for.
type Index struct {
	// Name is empty for the INTEGER PRIMARY KEY of SQLite.
	Name            string
	Terms           []Term
	Unique, Primary bool
	// Where is the condition of a partial index.
	Where string
	// Method is in lower case: btree, hash, gin, fulltext.
	Method string
	// Definition is the clause of a constraint, or else the CREATE INDEX, where the database keeps either.
	Definition string
	Deferral
	// NullsEqual is NULLS NOT DISTINCT, and Exclusion an EXCLUDE constraint.
	NullsEqual, Exclusion bool
	// Invalid says that PostgreSQL has not finished building it.
	Invalid bool
}

// Columns leaves out the terms that are expressions.
func (index *Index) Columns() []string {
	var names []string
	for _, term := range index.Terms {
		if term.Column != "" {
			names = append(names, term.Column)
		}
	}
	return names
}

// A Term is one item of the key of an index or of a partitioning.
type Term struct {
	// Column is empty for an expression.
	Column string
	// SQL is the whole item, with any order, collation or length of a prefix.
	SQL string
}

// A Deferral says when a constraint is checked.
type Deferral struct {
	// Deferrable says that a transaction may put the check off, and Deferred that it need not ask.
	Deferrable, Deferred bool
}

// A ForeignKey leads from Columns of Table to Targets of Parent.
type ForeignKey struct {
	// Name may be empty on SQLite.
	Name string
	// Parent is nil if the catalog lacks it: it was dropped, is in another database, or was not asked for. Then Targets may be "".
	Table, Parent    *Table
	ParentName       string
	Columns, Targets []string
	// OnDelete and OnUpdate are NO ACTION, RESTRICT, CASCADE, SET NULL or SET DEFAULT.
	OnDelete, OnUpdate string
	Deferral
	// MatchFull says that either all columns are NULL or none, and NotValid that older rows were not checked.
	MatchFull, NotValid bool
}

// Orphans returns a query for the key's values in each row that has no parent.
func (key *ForeignKey) Orphans(dialect engine.Dialect) string {
	var columns, pairs []string
	for i, name := range key.Columns {
		columns = append(columns, "c."+sqltext.QuoteName(dialect, name))
		pairs = append(pairs, "p."+sqltext.QuoteName(dialect, key.Targets[i])+" = "+columns[i])
	}
	query := fmt.Sprintf("SELECT %s FROM %s c WHERE %s IS NOT NULL", strings.Join(columns, ", "), key.Table.SQL, strings.Join(columns, " IS NOT NULL AND "))
	if key.Parent == nil {
		return query
	}
	return fmt.Sprintf("%s AND NOT EXISTS (SELECT 1 FROM %s p WHERE %s)", query, key.Parent.SQL, strings.Join(pairs, " AND "))
}

// A Check is a CHECK constraint of a table or a domain.
type Check struct {
	// Name may be empty on SQLite.
	Name       string
	Expression string
	// Columns are those that the expression names.
	Columns  []string
	NotValid bool
}

// A Partitioning is how a table's rows are divided.
type Partitioning struct {
	// Method is RANGE, LIST or HASH, or on MySQL one of their kin, as RANGE COLUMNS.
	Method     string
	Key        []Term
	Partitions []Partition
}

// A Partition takes some of a table's rows.
type Partition struct {
	Name string
	// Table is nil on MySQL.
	Table *Table
	// Bound is as in "FOR VALUES FROM (1) TO (10)", "DEFAULT" or "VALUES LESS THAN (10)".
	Bound string
}

// A Sequence is one of PostgreSQL's or MariaDB's. Its present value is data, and no part of the schema.
type Sequence struct {
	Object
	Start, Increment, Min, Max, Cache int64
	Cycles                            bool
}

// A Trigger belongs to a table or a view.
type Trigger struct {
	Name, Definition string
	Disabled         bool
}

// A Policy is a rule of row-level security.
type Policy struct {
	Name string
	// Command is ALL, SELECT, INSERT, UPDATE or DELETE.
	Command          string
	Roles            []string
	Using, WithCheck string
	Restrictive      bool
}

// A Routine is a function or a procedure that belongs to no extension.
type Routine struct {
	Object
	// Kind is FUNCTION, PROCEDURE or AGGREGATE.
	Kind string
	// Arguments tell routines of one name apart.
	Arguments, Returns string
	// Definition is the whole CREATE on PostgreSQL, and the body on MySQL.
	Definition string
}

// An Extension is one that is installed in the database.
type Extension struct{ Name, Version string }

// An Other is a thing that the model has no fields for, since it is only ever compared or shown.
type Other struct {
	// Table is set if the thing goes when that table does.
	Table *Table
	// Name says what it is too, as in "schema shop" or "comment on the table shop.item". No two have the same.
	Name string
	// Definition may be empty.
	Definition string
}
