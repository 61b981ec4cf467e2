package rowmaker

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// partitionBounds returns the condition under which t has room for a row, or "" if it is neither partitioned nor a partition.
func partitionBounds(syntax engine.Dialect, t *catalog.Table) string {
	if t.Partitioning == nil && t.PartitionOf == nil {
		return ""
	}
	conditions := []string{inAnyPartition(syntax, t)}
	for ; t.PartitionOf != nil; t = t.PartitionOf {
		whole := t.PartitionOf.Partitioning
		at := slices.IndexFunc(whole.Partitions, func(p catalog.Partition) bool { return p.Table == t })
		conditions = append(conditions, inPartition(syntax, whole, whole.Partitions[at]))
	}
	return "(" + strings.Join(conditions, " AND ") + ") IS TRUE"
}

// partitionKey lists the terms by which t, or the table that it is a partition of, is divided.
func partitionKey(t *catalog.Table) string {
	if t.Partitioning == nil {
		t = t.PartitionOf
	}
	return strings.Join(keyTerms(t.Partitioning), ", ")
}

func keyTerms(p *catalog.Partitioning) []string {
	var terms []string
	for _, term := range p.Key {
		terms = append(terms, term.SQL)
	}
	return terms
}

func inAnyPartition(syntax engine.Dialect, t *catalog.Table) string {
	if t == nil || t.Partitioning == nil {
		return "TRUE"
	}
	conditions := []string{"FALSE"}
	for _, p := range t.Partitioning.Partitions {
		conditions = append(conditions, inPartition(syntax, t.Partitioning, p)+" AND "+inAnyPartition(syntax, p.Table))
	}
	return "(" + strings.Join(conditions, " OR ") + ")"
}

// inPartition is TRUE for a hash, which only an INSERT can tell.
func inPartition(syntax engine.Dialect, whole *catalog.Partitioning, p catalog.Partition) string {
	key, bound := keyTerms(whole), sqltext.Read(syntax, p.Bound)
	first := bound.Find(0, "(")
	switch {
	case p.Bound == "DEFAULT":
		others := []string{"FALSE"}
		for _, other := range whole.Partitions {
			if other.Bound != p.Bound {
				others = append(others, inPartition(syntax, whole, other))
			}
		}
		return "((" + strings.Join(others, " OR ") + ") IS NOT TRUE)"
	case bound.Is(first-1, "in"):
		values := itemsAt(bound, first)
		list := "(" + strings.Join(key, ", ") + ") IN (" + strings.Join(values, ", ") + ")"
		if slices.Contains(values, "NULL") {
			list += " OR " + key[0] + " IS NULL"
		}
		return "(" + list + ")"
	case bound.Is(first-1, "than"):
		return below(key, itemsAt(bound, first))
	case bound.Is(first-1, "from"):
		second := bound.Find(bound.Closing(first), "(")
		lower, upper := below(key, itemsAt(bound, first)), below(key, itemsAt(bound, second))
		return "(" + key[0] + " IS NOT NULL AND NOT " + lower + " AND " + upper + ")"
	}
	return "TRUE"
}

// below says that the key comes before a bound, of which nothing counts after a MINVALUE or a MAXVALUE.
func below(key, bound []string) string {
	operator := " < "
	if at := slices.IndexFunc(bound, func(v string) bool { return v == "MINVALUE" || v == "MAXVALUE" }); at >= 0 {
		isMax := bound[at] == "MAXVALUE"
		if at == 0 {
			return strconv.FormatBool(isMax)
		}
		if isMax {
			operator = " <= "
		}
		key, bound = key[:at], bound[:at]
	}
	return "((" + strings.Join(key, ", ") + ")" + operator + "(" + strings.Join(bound, ", ") + "))"
}

// itemsAt returns those of the list whose parenthesis opens at i.
func itemsAt(tokens sqltext.Cursor, i int) []string {
	var items []string
	for start, closing := i+1, tokens.Closing(i); start < closing; {
		end := tokens.FindOutside(start, ",")
		items, start = append(items, tokens.Text(start, end-1)), end+1
	}
	return items
}
