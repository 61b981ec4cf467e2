package seedtest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A sample is a value for a column of some type.
type sample struct {
	declared string
	// yaml and csv are the value in each format, or "" if it is not tried.
	yaml, csv string
	// want is SQL that inserts the same by hand, or else "!" and a part of the refusal.
	want string
}

// same is for a value that both formats spell alike.
func same(declared, written, want string) sample { return sample{declared, written, written, want} }

// checkTypes loads each sample, and compares it with what the database makes of the SQL. show prints the column v exactly.
func checkTypes(t *testing.T, d *database, show string, samples []sample) {
	var create []string
	tables := map[string]string{}
	for _, s := range samples {
		if tables[s.declared] == "" {
			tables[s.declared] = fmt.Sprint("t", len(tables))
			create = append(create, fmt.Sprintf("CREATE TABLE %s (n int, v %s)", tables[s.declared], s.declared))
		}
	}
	d.rows(strings.Join(create, ";"))

	// Each load reads the catalog, so all that must load do so at once.
	files := folder{}
	for n, s := range samples {
		table := tables[s.declared]
		yaml, csv := fmt.Sprintf("- n: %d\n  v: %s\n", n, s.yaml), fmt.Sprintf("%d,%s\n", n, s.csv)
		if refusal, isRefused := strings.CutPrefix(s.want, "!"); isRefused {
			if s.yaml != "" {
				assert.Contains(t, d.refusal(folder{table + ".yml": yaml}), refusal, "%v", s)
			}
			if s.csv != "" {
				assert.Contains(t, d.refusal(folder{table + ".csv": "n,v\n" + csv}), refusal, "%v", s)
			}
			continue
		}
		if s.yaml != "" {
			files["1_"+table+".yml"] += yaml
		}
		if name := "2_" + table + ".csv"; s.csv != "" {
			files[name] = "n,v\n" + strings.TrimPrefix(files[name], "n,v\n") + csv
		}
	}
	require.Empty(t, d.load(files.fs()))
	for n, s := range samples {
		if strings.HasPrefix(s.want, "!") {
			continue
		}
		table := tables[s.declared]
		want := d.rows(fmt.Sprintf("INSERT INTO %s VALUES (-1, %s); SELECT %s FROM %[1]s WHERE n = -1; DELETE FROM %[1]s WHERE n = -1", table, s.want, show))
		if s.yaml != "" && s.csv != "" {
			want += "\n" + want
		}
		assert.Equal(t, want, d.rows(fmt.Sprintf("SELECT %s FROM %s WHERE n = %d", show, table, n)), "%v", s)
	}
}

// refusal is load for files that may be refused, after which the database is still of use.
func (d *database) refusal(files folder) string {
	fault := d.load(files.fs())
	_ = d.Run(context.Background(), engine.Query{SQL: "ROLLBACK"}, engine.Discard) // there may be no transaction
	return fault
}

func TestTheTypesOfSQLite(t *testing.T) {
	checkTypes(t, open(t, "sqlite"), "typeof(v), quote(v), hex(v)", []sample{
		same("integer", "-9223372036854775808", "-9223372036854775808"),
		same("integer", "19.99", "19.99"),
		same("integer", "9223372036854775808", "!does not fit in 64 bits"),
		{"integer", "0xFFFFFFFFFFFFFFFF", "", "!does not fit in 64 bits"},
		same("integer", "many", "!is no value"),
		{"real", ".inf", "Infinity", "9e999"},
		{"real", ".nan", "NaN", "!is no value"},
		{"float8", "1.5", `"1,5"`, "1.5"},
		same("decimal(8, 2)", "1.50", "1.5"),
		same("boolean", "True", "1"),
		same("text", "01067", "'01067'"),
		same("text", "2024/03/15", "'2024/03/15'"),
		{"text", `"a\0b"`, "", "'a' || char(0) || 'b'"},
		{"text", `"a\r\nb\rc"`, "\"a\r\nb\rc\"", "'a' || char(13, 10) || 'b' || char(13) || 'c'"},
		same("string", "01067", "!would be stored as a number"),
		same("string", "12", "12"),
		{"", "7", "", "7"},
		{"", `"7"`, "7", "'7'"},
		{"blob", "0x00ff", "", "X'00ff'"},
		{"json", "True", "true", "'true'"},
		{"json", "{b: [+1, .5, 1_0, 0x10], a: ~}", "", `'{"a":null,"b":[1,0.5,10,16]}'`},
		same("date", "2024-03-15", "'2024-03-15'"),
		same("date", "2024/03/15", "'2024-03-15'"),
		same("date", "2024-3-5", "'2024-03-05'"),
		same("date", "2024.03.15", "'2024-03-15'"),
		same("date", "20240315", "'2024-03-15'"),
		same("date", "15-MAR-2024", "'2024-03-15'"),
		same("date", `"Friday, March 15, 2024"`, "'2024-03-15'"),
		same("date", "2024-02-30", "'2024-02-30'"),
		same("date", "15-Mar-24", "'2024-03-15'"),
		same("date", "5 Mar 69", "'2069-03-05'"),
		same("datetime", "5/MAR/70 2:30 PM", "'1970-03-05 14:30'"),
		same("date", "soon", "'soon'"),
		same("date", "2024-W11", "'2024-W11'"),
		same("date", "March 2024", "'March 2024'"),
		same("datetime", "2024-03-15 10:00:00 CET", "'2024-03-15 10:00:00 CET'"),
		same("datetime", "2024-03-15 10:00:00 +0300 +03", "'2024-03-15 10:00:00 +0300 +03'"),
		same("datetime", "2024-03-15 10:00:00.5 +0000 UTC m=+0.01", "'2024-03-15 10:00:00.5 +0000 UTC m=+0.01'"),
		{"datetime", `"a\0b"`, "", "'a' || char(0) || 'b'"},
		same("date", "1. 2. 2024", "!the day or the month first"),
		same("datetime", "2024-03-15T10:00:00.5Z", "'2024-03-15T10:00:00.5Z'"),
		same("datetime", "2024-03-15 10:00:00 +0000 UTC", "'2024-03-15 10:00:00 +0000 UTC'"),
		same("datetime", "2024-03-15 10:00:00+02", "'2024-03-15 10:00:00+02:00'"),
		same("datetime", "2024-03-15 10:00:00 -0530", "'2024-03-15 10:00:00-05:30'"),
		same("datetime", "2024-03-15 9:05", "'2024-03-15 09:05'"),
		same("datetime", "2024/3/15 12:05:00 AM", "'2024-03-15 00:05:00'"),
		same("datetime", "1700000000", "1700000000"),
		same("time", "9:30 pm", "'21:30'"),
	})
}
