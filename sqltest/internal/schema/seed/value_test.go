package seed

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

func newLoader(language engine.Dialect) *loader {
	s := session{language: language}
	return &loader{session: s, dialect: dialectOf(s)}
}

// newTable gives each column the same type.
func (l *loader) newTable(name, declared string, columns ...string) *table {
	typ := catalog.Type{Declared: declared, Name: declared}
	if strings.HasSuffix(declared, "[]") {
		typ.Element = &catalog.Type{}
	}
	t := &table{Table: &catalog.Table{Object: catalog.Object{Name: name}, Visible: true}}
	for _, name := range columns {
		t.columns = append(t.columns, &column{Column: &catalog.Column{Name: name, Type: typ}, class: l.classOf(typ)})
	}
	return t
}

func yamlFixture(path, text string) *model.Fixture {
	return &model.Fixture{Path: path, Source: &source.File{Path: path, Text: text}}
}

func TestAValueOfYAMLAsSQL(t *testing.T) {
	for _, c := range []struct {
		language             engine.Dialect
		declared, yaml, want string
	}{
		{engine.SQLite, "text", "01067", "'01067'"},
		{engine.SQLite, "text", "1.10", "'1.10'"},
		{engine.SQLite, "text", "true", "'true'"},
		{engine.SQLite, "text", `"it's"`, "'it''s'"},
		{engine.SQLite, "text", "~", "NULL"},
		{engine.SQLite, "text", `"null"`, "'null'"},
		{engine.SQLite, "text", "0x41", "'0x41'"},
		{engine.SQLite, "text", "{b: [1_0, x, true], a: null}", `'{"a":null,"b":[10,"x",true]}'`},
		{engine.SQLite, "text", "RAW=lower('A') -- why", "lower('A') -- why\n"},
		{engine.SQLite, "", "7", "7"},
		{engine.SQLite, "", `"7"`, "'7'"},
		{engine.SQLite, "any", "false", "0"},
		{engine.SQLite, "INTEGER", "0x1F", "31"},
		{engine.SQLite, "int", "0o17", "15"},
		{engine.SQLite, "int", "1_000", "1000"},
		{engine.SQLite, "int", `" 12 "`, "12"},
		{engine.SQLite, "int", "1; DROP TABLE t", `"1; DROP TABLE t" is no value of the type int`},
		{engine.SQLite, "real", "-1.5e3", "-1.5e3"},
		{engine.SQLite, "boolean", "Yes", "1"},
		{engine.SQLite, "boolean", "maybe", `"maybe" is no value of the type boolean`},
		{engine.SQLite, "blob", "0x00ff", "X'00ff'"},
		{engine.SQLite, "blob", "!!binary aGk=", "X'6869'"},
		{engine.SQLite, "datetime", "2020-01-02T04:04:05+01:00", "'2020-01-02T04:04:05+01:00'"},
		{engine.SQLite, "date", "01/02/2024", `"01/02/2024" may have the day or the month first; write dates as 2024-12-31`},
		{engine.MySQL, "datetime(6)", "2020-01-02T04:04:05.5+01:00", "'2020-01-02 03:04:05.5'"},
		{engine.MySQL, "tinyint(1)", "off", "0"},
		{engine.MySQL, "varchar(9)", `a\b`, `'a\\b'`},
		{engine.MySQL, "varbinary(9)", "0x41", "X'41'"},
		{engine.MySQL, "date", "43904", `"43904" looks like a spreadsheet's count of days; write dates as 2024-12-31`},
		{engine.PostgreSQL, "boolean", "Yes", "'Yes'"},
		{engine.PostgreSQL, "numeric", "NaN", "'NaN'"},
		{engine.PostgreSQL, "bytea", "0x00ff", `E'\\x00ff'`},
		{engine.PostgreSQL, "integer[]", "[[1, 2], [3, null]]", `'{{"1","2"},{"3",null}}'`},
		{engine.PostgreSQL, "jsonb", "[1, two]", `'[1,"two"]'`},
	} {
		t.Run(fmt.Sprint(c.language, " ", c.declared, " ", c.yaml), func(t *testing.T) {
			l := newLoader(c.language)
			inputs, err := l.tables.yamlInputs(yamlFixture("t.yml", "- v: "+c.yaml), l.newTable("t", c.declared, "v"), nil, pieceBytes)
			require.NoError(t, err)
			r, found := inputs[0].find(func(row) bool { return true })
			require.True(t, found)
			if value, err := adapt(l.dialect, r.cells[0], r.columns[0]); err != nil {
				assert.EqualError(t, err, c.want)
			} else {
				assert.Equal(t, c.want, string(l.appendLiteral(nil, value)))
			}
		})
	}
}

func TestAUsersTypeIsReadByTheServerWhateverItsName(t *testing.T) {
	assert.Equal(t, otherClass, postgres{}.classOf(catalog.Type{Name: "date", User: &catalog.UserType{}}))
}

func TestACellOfCSVForCOPY(t *testing.T) {
	for want, c := range map[string]cell{
		`\N`:          {},
		"":            {kind: textCell},
		`\\N`:         {kind: textCell, text: `\N`},
		`a\tb\r\n\\.`: {kind: textCell, text: "a\tb\r\n\\."},
	} {
		assert.Equal(t, want, string(appendCopy(nil, c)))
	}
}
