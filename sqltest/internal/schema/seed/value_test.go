package seed

import (
	"crypto/sha256"
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// newTable gives each column the same type, which is one of SQLite's.
func newTable(name, declared string, columns ...string) *table {
	t := &table{Table: &catalog.Table{Object: catalog.Object{Name: name}, Visible: true}}
	for _, name := range columns {
		c := &catalog.Column{Name: name, Type: catalog.Type{Declared: declared, Name: declared}}
		t.columns = append(t.columns, &column{Column: c, cells: cell.NewColumn(engine.SQLite, c)})
	}
	return t
}

func yamlFixture(path, text string) *model.Fixture {
	return &model.Fixture{Path: path, Source: &source.File{Path: path, Text: text}}
}

func TestAValueOfYAMLAsSQL(t *testing.T) {
	for _, c := range []struct {
		declared, yaml, want string
	}{
		{"text", "01067", "'01067'"},
		{"text", "1.10", "'1.10'"},
		{"text", "true", "'true'"},
		{"text", `"it's"`, "'it''s'"},
		{"text", "~", "NULL"},
		{"text", `"null"`, "'null'"},
		{"text", "0x41", "'0x41'"},
		{"text", "{b: [1_0, x, true], a: null}", `'{"a":null,"b":[10,"x",true]}'`},
		{"text", "RAW=lower('A') -- why", "lower('A') -- why\n"},
		{"", "7", "7"},
		{"", `"7"`, "'7'"},
		{"any", "false", "0"},
		{"INTEGER", "0x1F", "31"},
		{"int", "0o17", "15"},
		{"int", "1_000", "1000"},
		{"int", `" 12 "`, "12"},
		{"int", "1; DROP TABLE t", `"1; DROP TABLE t" is no value of the type int`},
		{"real", "-1.5e3", "-1.5e3"},
		{"boolean", "Yes", "1"},
		{"boolean", "maybe", `"maybe" is no value of the type boolean`},
		{"blob", "0x00ff", "X'00ff'"},
		{"blob", "!!binary aGk=", "X'6869'"},
		{"datetime", "2020-01-02T04:04:05+01:00", "'2020-01-02T04:04:05+01:00'"},
		{"date", "01/02/2024", `"01/02/2024" may have the day or the month first; write dates as 2024-12-31`},
	} {
		t.Run(c.declared+" "+c.yaml, func(t *testing.T) {
			inputs, err := tables{}.yamlInputs(yamlFixture("t.yml", "- v: "+c.yaml), newTable("t", c.declared, "v"), nil, pieceBytes)
			if err != nil {
				assert.EqualError(t, err, "column 6 (v): "+c.want)
				return
			}
			r, found := inputs[0].find(func(row) bool { return true })
			require.True(t, found)
			assert.Equal(t, c.want, string(r.columns[0].cells.Append(nil, r.cells[0].Cell)))
		})
	}
}

func TestTheKeyOfAnOlderReleaseIsNotOurs(t *testing.T) {
	older := sha256.Sum256([]byte("\"t.yml\" abc\n"))
	assert.NotEqual(t, hex.EncodeToString(older[:]), Key([]*model.Fixture{{Path: "t.yml", Hash: "abc"}}))
}

func TestACellOfCSVForCOPY(t *testing.T) {
	for want, c := range map[string]cell.Cell{
		`\N`:          {},
		"":            {Kind: cell.Text},
		`\\N`:         {Kind: cell.Text, Text: `\N`},
		`a\tb\r\n\\.`: {Kind: cell.Text, Text: "a\tb\r\n\\."},
	} {
		assert.Equal(t, want, string(appendCopy(nil, c)))
	}
}
