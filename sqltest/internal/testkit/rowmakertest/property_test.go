package rowmakertest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/rowmaker"
)

// A piece is some columns with their constraints, and room for as many rows as the test makes.
// @ stands for its own name, and # for a random number.
type piece struct {
	// on are the engines that it is for, if not all.
	on, sql string
}

var pieces = []piece{
	{"", "@ varchar(#) NOT NULL UNIQUE"},
	{"", "@ char(2) NOT NULL UNIQUE"},
	{"", "@ smallint NOT NULL UNIQUE, CHECK (@ > #)"},
	{"", "@ int NOT NULL UNIQUE, CHECK (@ < -#)"},
	{"", "@ int NOT NULL, CHECK (@ % # = 0 AND @ <> 0)"},
	{"", "@ decimal(6, 2) NOT NULL, CHECK (@ > #.25 AND @ < #.75)"},
	{"", "@ varchar(9) NOT NULL DEFAULT 'none', CHECK (@ IN ('k#', 'other'))"},
	{"", "@ varchar(99) NOT NULL UNIQUE, CHECK (length(@) >= #)"},
	{"", "@ varchar(30) NOT NULL UNIQUE, CHECK (@ LIKE 'p#-%')"},
	{"", "@ varchar(30) NOT NULL, CHECK (@ = upper(@))"},
	{"", "@ date NOT NULL, CHECK (@ > '20#-06-01')"},
	{"", "@a STAMP NOT NULL, @b STAMP NOT NULL, @c STAMP, CHECK (@a < @b), CHECK (@c IS NULL OR @c > @b)"},
	{"", "@a int NOT NULL, @b int NOT NULL, @c int NOT NULL, CHECK (@a < @b AND @b < @c), CHECK (@a >= #)"},
	{"", "@a int NOT NULL, @b int NOT NULL, CHECK (@a + @b = #)"},
	{"", "@a int, @b varchar(20), CHECK ((@a IS NULL) <> (@b IS NULL))"},
	{"", "@a boolean NOT NULL DEFAULT TRUE, @b int, CHECK (NOT @a OR @b IS NOT NULL)"},
	{"", "@a boolean NOT NULL, @b int NOT NULL DEFAULT 0, UNIQUE (@a, @b)"},
	{"", "@a int NOT NULL, @b int GENERATED ALWAYS AS (@a + 1) STORED, CHECK (@b > #)"},
	{"", "@ text"},
	{"sqlite", "@ text NOT NULL UNIQUE, CHECK (@ GLOB '[a-z][a-z][0-9]#')"},
	{"sqlite", "@ text NOT NULL, CHECK (json_type(@) = 'array')"},
	{"postgres", "@ text NOT NULL UNIQUE, CHECK (@ ~ '^[a-f0-9]{#}$')"},
	{"postgres", "@ int[] NOT NULL, CHECK (cardinality(@) > 1)"},
	{"postgres", "@ uuid NOT NULL UNIQUE"},
	{"mysql", "@ varchar(99) NOT NULL UNIQUE, CHECK (@ REGEXP '^[a-f0-9]{#}$')"},
	{"mysql", "@ enum('a', 'b', 'c') NOT NULL, CHECK (@ <> 'a')"},
}

// randomSchema returns the statements that make some tables, each of which may refer to those before it.
func randomSchema(name string, seed uint64) []string {
	random := rand.New(rand.NewPCG(seed, 0))
	own := slices.DeleteFunc(slices.Clone(pieces), func(p piece) bool { return p.on != "" && p.on != name })
	var statements []string
	var hasTenant []bool
	for table := range 4 {
		hasTenant = append(hasTenant, random.IntN(2) == 0)
		parts := []string{"tenant int NOT NULL, id int NOT NULL, PRIMARY KEY (tenant, id)"}
		if !hasTenant[table] {
			parts[0] = "tenant int NOT NULL, id " + []string{"AUTOKEY", "int PRIMARY KEY"}[random.IntN(2)]
		}
		for i := range 1 + random.IntN(4) {
			fill := strings.NewReplacer("@", fmt.Sprint("c", i), "#", fmt.Sprint(10+random.IntN(25)))
			parts = append(parts, fill.Replace(own[random.IntN(len(own))].sql))
		}
		for i := range random.IntN(3) {
			parent := random.IntN(table + 1)
			key := "@ int %s, FOREIGN KEY (@) REFERENCES s%d_%d (id)"
			if hasTenant[parent] {
				key = "@ int %s, FOREIGN KEY (tenant, @) REFERENCES s%d_%d (tenant, id)"
			}
			key = fmt.Sprintf(key, []string{"NOT NULL", "NOT NULL UNIQUE", "NULL"}[random.IntN(3)], seed, parent)
			parts = append(parts, strings.ReplaceAll(key, "@", fmt.Sprint("k", i)))
		}
		statements = append(statements, fmt.Sprintf("CREATE TABLE s%d_%d (%s)", seed, table, columnsFirst(parts)))
	}
	return statements
}

// columnsFirst moves the constraints to the end, as SQLite wants.
func columnsFirst(parts []string) string {
	var columns, constraints []string
	for _, part := range parts {
		at := len(part)
		for _, word := range []string{", CHECK", ", UNIQUE", ", PRIMARY", ", FOREIGN"} {
			if found := strings.Index(part, word); found >= 0 {
				at = min(at, found)
			}
		}
		columns, constraints = append(columns, part[:at]), append(constraints, part[at:])
	}
	return strings.Join(columns, ", ") + strings.Join(constraints, "")
}

func TestRandomSchemas(t *testing.T) {
	eachEngine(t, func(t *testing.T, name string) {
		seeds := uint64(10)
		if name == "sqlite" {
			seeds = 30
		}
		var statements []string
		for seed := range seeds {
			statements = append(statements, randomSchema(name, seed)...)
		}
		// The second database is filled in another order, which must not matter between schemas.
		first, second := open(t, name, statements...), open(t, name, statements...)
		for seed := range seeds {
			fill(first, seed)
			fill(second, seeds-1-seed)
		}
		for _, table := range first.schema.Tables() {
			rows := "SELECT * FROM " + table.SQL + " ORDER BY tenant, id"
			assert.NotEmpty(t, first.query(rows))
			assert.Equal(t, first.query(rows), second.query(rows), table.Name)
		}
	})
}

func fill(d *database, seed uint64) {
	for range 3 {
		for table, statement := range randomSchema(d.engine, seed) {
			_, err := d.Insert(d.t.Context(), d.schema, rowmaker.Request{Table: []string{fmt.Sprintf("s%d_%d", seed, table)}})
			require.NoError(d.t, err, statement)
		}
	}
}
