package sequence

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A Feed is a sequence whose values go into a column.
type Feed struct {
	Column   *catalog.Column
	Sequence *catalog.Sequence
	// formula makes the column's value of the sequence's. It is empty if the two are the same.
	formula string
}

// Advance moves each sequence that the defaults and identities of these columns draw on. The table must
// have been read with [catalog.Sequences], and with [catalog.Partitions] if it may be a partition.
func Advance(query catalog.Querier, language engine.Dialect, t *catalog.Table, columns ...*catalog.Column) error {
	for _, c := range columns {
		for _, feed := range declaredFeeds(t, c) {
			if err := feed.Advance(query, language, t); err != nil {
				return err
			}
		}
	}
	return nil
}

func declaredFeeds(t *catalog.Table, c *catalog.Column) []Feed {
	// Before PostgreSQL 17, a partition does not know the identity of its table.
	for len(c.Sequences) == 0 && t.PartitionOf != nil && t.PartitionOf.Column(c.Name) != nil {
		t = t.PartitionOf
		c = t.Column(c.Name)
	}
	var feeds []Feed
	for _, s := range c.Sequences {
		feeds = append(feeds, Feed{Column: c, Sequence: s, formula: defaultOf(c)})
	}
	return feeds
}

func defaultOf(c *catalog.Column) string {
	formula := c.Default
	for _, domain := range c.Type.Domains {
		if formula == "" && c.Identity == catalog.NoIdentity {
			formula = domain.Default
		}
	}
	return formula
}

// Advance makes the sequence go on after the last of its values that t holds. It never moves it back.
func (f Feed) Advance(query catalog.Querier, language engine.Dialect, t *catalog.Table) error {
	if err := f.advance(query, language, t); err != nil {
		return fmt.Errorf("cannot advance the sequence %s: %w", f.Sequence.Name, err)
	}
	return nil
}

func (f Feed) advance(query catalog.Querier, language engine.Dialect, t *catalog.Table) error {
	d, s := dialects[language], f.Sequence
	drawn := f.drawn(d, language)
	if drawn == "" {
		return nil
	}
	last := "floor(max(n))"
	if s.Increment < 0 {
		last = "ceil(min(n))"
	}
	// A key that the sequence cannot reach is in nobody's way.
	rows, err := query(fmt.Sprintf("SELECT %s FROM (SELECT %s AS n FROM %s) AS drawn WHERE n BETWEEN %d AND %d",
		d.decimal(last), drawn, t.SQL, s.Min, s.Max))
	if err != nil || rows[0][0] == "" {
		return err
	}
	_, err = query(d.moveTo(s, rows[0][0]))
	return err
}

var (
	numberType = regexp.MustCompile(`^((tiny|small|medium|big)?int(eger)?|numeric|decimal|real|float|double( precision)?)$`)
	textType   = regexp.MustCompile(`^(character( varying)?|bpchar|(var)?char|(ci|tiny|medium|long)?text)$`)
)

// drawn returns SQL for the value of the sequence that would give a row's key, or "" if the formula cannot be undone.
func (f Feed) drawn(d dialect, language engine.Dialect) string {
	key := sqltext.QuoteName(language, f.Column.Name)
	switch {
	case numberType.MatchString(f.Column.Type.Name):
		return undoArithmetic(f.formula, key)
	case textType.MatchString(f.Column.Type.Name) && showsValue(f.formula):
		prefix, pattern := numberInText(f.formula)
		hasPrefix := fmt.Sprintf("left(%s, %d) = %s", key, len([]rune(prefix)), sqltext.QuoteString(language, prefix))
		rest := fmt.Sprintf("substr(%s, %d)", key, len([]rune(prefix))+1)
		return fmt.Sprintf("CASE WHEN %s THEN %s END", hasPrefix, d.decimal("nullif("+d.match(rest, pattern)+", '')"))
	}
	return ""
}

// A dialect spells what differs between PostgreSQL and MariaDB.
type dialect struct {
	// match returns SQL for the part of a text that a pattern matches.
	match func(text, pattern string) string
	// moveTo returns the statement that makes n the last value that s has given, unless it is further on.
	moveTo func(s *catalog.Sequence, n string) string
	// owned gives the schema, table and column of each sequence that is OWNED BY one, then its own schema and name.
	owned string
}

func (dialect) decimal(sql string) string { return "CAST(" + sql + " AS decimal(65, 0))" }

var dialects = map[engine.Dialect]dialect{
	engine.PostgreSQL: {
		match:  func(text, pattern string) string { return "substring(" + text + ` COLLATE "C" FROM '` + pattern + "')" },
		moveTo: movePostgres,
		owned: `SELECT t.schemaname, t.tablename, a.attname, s.schemaname, s.tablename FROM pg_catalog.pg_depend d
			JOIN pg_catalog.pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid,
			LATERAL (` + postgresName + `d.refobjid) AS t (schemaname, tablename),
			LATERAL (` + postgresName + `d.objid AND c.relkind = 'S') AS s (schemaname, tablename)
			WHERE d.classid = 'pg_catalog.pg_class'::regclass AND d.refclassid = d.classid AND d.deptype = 'a'`,
	},
	engine.MySQL: {
		match:  func(text, pattern string) string { return "REGEXP_SUBSTR(" + text + ", '" + pattern + "')" },
		moveTo: func(s *catalog.Sequence, n string) string { return "DO SETVAL(" + s.SQL + ", " + n + ")" },
	},
}

const postgresName = `SELECT n.nspname, c.relname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = `

func movePostgres(s *catalog.Sequence, n string) string {
	further, reaches := "greatest", ">="
	if s.Increment < 0 {
		further, reaches = "least", "<="
	}
	conditions := []string{n + " " + reaches + " last_value"}
	if s.Cache > 1 {
		// This session may hold values from before last_value, which setval makes it forget.
		conditions = append(conditions, "is_called")
	}
	return fmt.Sprintf("SELECT setval(%s, %s(%s, last_value)) FROM %s WHERE %s",
		sqltext.QuoteString(engine.PostgreSQL, s.SQL), further, n, s.SQL, strings.Join(conditions, " OR "))
}
