package executortest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A columnType writes the values of a type in SQL. Each n gives another value, and n+1 one that is close to it.
type columnType struct {
	name    string
	literal func(n int) string
}

func formatted(name, format string) columnType {
	return columnType{name, func(n int) string { return fmt.Sprintf(format, n) }}
}

// timed counts n in units, from the year 2001.
func timed(name string, unit time.Duration, layout string) columnType {
	return columnType{name, func(n int) string {
		return time.Unix(1e9, 0).UTC().Add(time.Duration(n%80_000) * unit).Format("'" + layout + "'")
	}}
}

// awkward gives text with what the formats give a meaning to. backslash is how the dialect writes one.
func awkward(name, backslash string) columnType {
	pieces := []string{"|", "\n", "''", `"`, "{", "}", backslash, " ", "é", "世", "<any>", "#", "//", "\t", "{{repeat:2:x}}", "NULL"}
	return columnType{name, func(n int) string {
		text := "'a"
		for ; n > 0; n /= len(pieces) {
			text += pieces[n%len(pieces)] + "z"
		}
		return text + "'"
	}}
}

var sqliteTypes = []columnType{
	formatted("INTEGER", "9223372036854%06d - 999999999"), formatted("REAL", "1.00000001%06d"), formatted("REAL", "-%d.5e200"),
	formatted("BLOB", "x'ff%08x'"), awkward("TEXT", `\`), timed("DATETIME", time.Millisecond, time.RFC3339Nano),
	formatted("", `'{"a": [%d]}'`),
}

func TestWhatUpdatingWritesIsExact(t *testing.T) {
	checkUpdating(t, "memory", sqliteTypes, "")
}

// checkUpdating stores random rows, and variants of them that each have one change. What
// an update writes for the rows, in each form of expectation, must fail for every variant.
func checkUpdating(t *testing.T, database string, types []columnType, prelude string) {
	for seed := range uint64(3) {
		variants := randomVariants(rand.New(rand.NewPCG(seed, 1)), types)
		f := newFolder(t)
		f.write("schema/1.sql", prelude+storing(types, variants))
		head := "@database :" + database + ":\n@migrations schema\n@isolation none\n"
		for _, form := range []string{"expect", "expect unordered", "expect rows", "expect unordered rows"} {
			name, source, blank := "a.sqltest", sqltestSource, " {\n}"
			if strings.HasSuffix(form, "rows") {
				name, source, blank = "a.scaf", scafSource, " []"
			}
			f.write(name, head+source(len(types), 1, form+blank))
			f.Update = true
			f.run(name)
			f.Update = false
			_, written, _ := strings.Cut(f.read(name), form)
			written, _, _ = strings.Cut(written, endOfCase)
			f.verdicts(name, head+source(len(types), len(variants), form+written))
			require.False(t, t.Failed(), "seed %d, %s%s", seed, form, written)
		}
	}
}

// randomVariants returns rows of literals, and then those rows with each kind of change.
func randomVariants(r *rand.Rand, types []columnType) [][][]string {
	const rowCount = 4
	numbers := map[[2]int]int{}
	newRow := func(at int) []string {
		row := make([]string, len(types))
		for i, typ := range types {
			// Each row has a range of its own, so that no two are equal by chance.
			numbers[[2]int{at, i}] = at*10_000 + 1 + r.IntN(9000)
			row[i] = typ.literal(numbers[[2]int{at, i}])
		}
		return row
	}
	var rows [][]string
	for at := range rowCount {
		rows = append(rows, newRow(at))
	}
	with := func(at int, row []string) [][]string { return slices.Replace(slices.Clone(rows), at, at+1, row) }
	variants := [][][]string{rows, rows[1:], append(slices.Clone(rows), rows[0]), with(0, rows[1]), with(1, newRow(rowCount))}
	for i, typ := range types {
		at := r.IntN(rowCount)
		for _, literal := range []string{typ.literal(numbers[[2]int{at, i}] + 1), "NULL"} {
			variants = append(variants, with(at, slices.Replace(slices.Clone(rows[at]), i, i+1, literal)))
		}
	}
	return variants
}

func storing(types []columnType, variants [][][]string) string {
	var columns, rows []string
	for i, typ := range types {
		columns = append(columns, fmt.Sprintf("c%d %s", i, typ.name))
	}
	for v, variant := range variants {
		for place, row := range variant {
			rows = append(rows, fmt.Sprintf("(%d, %d, %s)", v, place, strings.Join(row, ", ")))
		}
	}
	return "CREATE TABLE t (variant int, place int, " + strings.Join(columns, ", ") + ");\nINSERT INTO t VALUES " + strings.Join(rows, ",\n") + ";"
}

func selecting(columns int, variant string) string {
	names := make([]string, columns)
	for i := range names {
		names[i] = fmt.Sprint("c", i)
	}
	return "SELECT " + strings.Join(names, ", ") + " FROM t WHERE variant = " + variant + " ORDER BY place"
}

const endOfCase = "\n\n\n"

func variantName(v int) string {
	if v == 0 {
		return "same"
	}
	return fmt.Sprint("red", v)
}

func sqltestSource(columns, variants int, expectation string) string {
	var text strings.Builder
	for v := range variants {
		fmt.Fprintf(&text, "test %s { %s }\n%s%s", variantName(v), selecting(columns, fmt.Sprint(v)), expectation, endOfCase)
	}
	return "@null \"NULL\"\n" + text.String()
}

func scafSource(columns, variants int, expectation string) string {
	var text strings.Builder
	for v := range variants {
		fmt.Fprintf(&text, "test %q { $v: %d %s%s}\n", variantName(v), v, expectation, endOfCase)
	}
	return "query Q ´" + selecting(columns, "$v") + "´\nQ {\n" + text.String() + "}"
}
