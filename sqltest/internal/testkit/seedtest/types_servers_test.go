//go:build integration

package seedtest

import "testing"

func TestTheTypesOfPostgres(t *testing.T) {
	t.Parallel()
	d := open(t, "postgres")
	d.rows(`CREATE DOMAIN cents AS int; CREATE DOMAIN tags AS text[]; CREATE TYPE mood AS ENUM ('1', 'no'); CREATE TYPE pair AS (a int, b text);
		CREATE TYPE public.date AS ENUM ('01/02/2024')`)
	samples := []sample{
		same("int", "19.99", "!has a fraction"),
		same("cents", "19.99", "!has a fraction"),
		same("numeric(5)", "19.99", "!has a fraction"),
		same("int", "19.0", "19"),
		same("int", "1e3", "1000"),
		same("int", "1e99999999", "!is no value"),
		{"int", "0x1F", "", "31"},
		{"int", "true", "", "1"},
		same("smallint", "40000", "!out of range"),
		same("bigint", "9007199254740993", "9007199254740993"),
		same("numeric", "12345678901234567890.123456789", "12345678901234567890.123456789"),
		same("numeric(4, 2)", "1.005", "1.005"),
		same("float8", "-0.0", "'-0'"),
		{"float8", "-.inf", "-Infinity", "'-Infinity'"},
		{"real", ".NaN", "NaN", "'NaN'"},
		{"money", "1_200.5", `"1200,5"`, "1200.5"},
		same("money", `"1.200,50"`, "!would lose its comma"),
		same("boolean", "off", "false"),
		{"text", `"a\0b"`, "", "!holds a NUL"},
		{"text", `"a\\b\t\r\n"`, "\"a\\b\t\r\n\"", `E'a\\b\t\r\n'`},
		same("varchar(2)", "abc", "!too long"),
		same(`"char"`, "abc", "!too long"),
		same("public.date", "01/02/2024", "'01/02/2024'"),
		same("pg_catalog.date", "01/02/2024", "!the day or the month first"),
		same("pg_catalog.date", "5 Mar 69", "'2069-03-05'"),
		{"bytea", "0x00ff", `\x00ff`, `'\x00ff'`},
		{"bytea", "!!binary XAA=", "", `'\x5c00'`},
		same("bit(1)", "5", "!binary digit"),
		{"jsonb", "{a: [1, x]}", `"{""a"": [1, ""x""]}"`, `'{"a": [1, "x"]}'`},
		{"jsonb", "False", "false", "'false'"},
		{"int[]", "[[1, 0x10], [1_0, ~]]", `"{{1,16},{10,NULL}}"`, "'{{1,16},{10,NULL}}'"},
		{"int[]", "[1.5]", "{1.5}", "!1.5"},
		{"text[]", `[a, "NULL", 'b"\', 1.10, {k: v}]`, "", `ARRAY['a', 'NULL', 'b"\', '1.10', '{"k":"v"}']`},
		{"tags", "[]", "{}", "'{}'"},
		{"tags[]", "[[a], [b, c]]", "", `'{"{a}","{b,c}"}'`},
		{"jsonb[]", `[{label: age}, [1, 2], word, '{"a": 1}', 3, ~]`, "", `ARRAY['{"label": "age"}', '[1, 2]', '"word"', '{"a": 1}', '3', NULL]::jsonb[]`},
		{"bytea[]", "[0x6869, !!binary aGk=]", "", "ARRAY['hi', 'hi']::bytea[]"},
		{"boolean[]", "[true, no]", "", "ARRAY[true, false]"},
		{"pg_catalog.date[]", "[01/02/2024]", "", "!the day or the month first"},
		{"box[]", `["(1,1),(0,0)", "(2,2),(0,0)"]`, "", "'{(1,1),(0,0);(2,2),(0,0)}'"},
		{"int4range", "[1, 5]", `"[1,5]"`, "'[1,6)'"},
	}
	// The server reads these by itself.
	for declared, text := range map[string]string{
		"char(3)": "a", "name": "abc", "uuid": "123E4567-e89b-12d3-a456-426614174000", "mood": "1", "pair": "(1,x)", "oid": "7", "xml": "<a/>",
		"timestamptz": "2024-05-01 10:00:00+02", "timestamp": "2024-05-01T10:00:00.5", "time": "9:30", "timetz": "10:00+02", "interval": "1 day 2:00",
		"varbit": "0010", "json": "1.10", "jsonpath": "$.a", "inet": "10.0.0.1/8", "cidr": "10.0.0.0/8", "macaddr": "08:00:2b:01:02:03",
		"macaddr8": "08:00:2b:01:02:03:04:05", "point": "(1,2)", "line": "{1,2,3}", "lseg": "[(0,0),(1,1)]", "path": "((0,0),(1,1))",
		"polygon": "((0,0),(1,1),(1,0))", "circle": "<(0,0),1>", "tsvector": "a:1 b", "tsquery": "a & b", "pg_lsn": "16/B374D848",
		"daterange": "[2024-01-01,2024-02-01)",
	} {
		samples = append(samples, same(declared, `"`+text+`"`, "'"+text+"'"))
	}
	checkTypes(t, d, "v::text", samples)
}

func TestTheTypesOfMySQL(t *testing.T) {
	t.Parallel()
	checkTypes(t, open(t, "mysql"), "hex(concat(v))", []sample{
		same("int", "19.99", "!has a fraction"),
		same("int", "1e3", "1000"),
		same("int", "010", "10"),
		same("decimal(9)", "19.99", "!has a fraction"),
		same("boolean", "0.5", "!has a fraction"),
		same("boolean", "yes", "1"),
		same("tinyint", "300", "!Out of range"),
		{"bigint unsigned", "0xFFFFFFFFFFFFFFFF", "18446744073709551615", "18446744073709551615"},
		same("decimal(30, 2)", "1.2345678901234567891e20", "123456789012345678910"),
		same("double", "0.1", "0.1"),
		{"double", ".inf", "Infinity", "!is no value"},
		same("bit(8)", "5", "5"),
		same("bit(8)", "101", "101"),
		same("bit(8)", "0b101", "5"),
		same("bit(8)", "b'101'", "5"),
		same("bit(8)", "00000101", "5"),
		same("bit(8)", "0x1F", "31"),
		same("bit(8)", "true", "1"),
		same("bit(8)", "0101", "!may be bits or a number"),
		same("bit(8)", "A", "!is no value"),
		same("bit(8)", "256", "!v"),
		same("bit(1)", "0", "0"),
		same("bit(64)", "18446744073709551615", "18446744073709551615"),
		same("year", "0", "0"),
		same("year", "2024", "2024"),
		same("date", "5 March 2024", "'2024-03-05'"),
		same("date", "15-Mar-24", "'2024-03-15'"),
		same("date", "240315", "'2024-03-15'"),
		same("datetime(6)", "240315103000", "'2024-03-15 10:30:00'"),
		same("date", "10:11:12", "!is no date"),
		same("datetime(6)", "1700000000", "!is no date"),
		same("datetime(6)", "20240501100000", "'2024-05-01 10:00:00'"),
		same("datetime(6)", "2024-05-01 10:00:00+02", "'2024-05-01 08:00:00'"),
		same("datetime(6)", "2024-05-01T10:00:00.25-0530", "'2024-05-01 15:30:00.25'"),
		same("datetime(6)", "2024-05-01T10:00+02:00", "'2024-05-01 08:00:00'"),
		same("datetime(6)", "2024-05-01t10:00:00 -5", "'2024-05-01 15:00:00'"),
		same("datetime(6)", "2024-05-01 10:00:00 UTC", "'2024-05-01 10:00:00'"),
		same("datetime(6)", "2024-05-01 10:00:00 CET", "!Incorrect datetime"),
		same("timestamp NULL", "2024-05-01T10:00:00+02:00", "'2024-05-01 08:00:00'"),
		same("time", "9:30 PM", "'21:30:00'"),
		same("time", "-100:00:00", "'-100:00:00'"),
		same("enum('0', '1', '5')", "1", "'1'"),
		same("enum('0', '1', '5')", "3", "!is no value"),
		same("enum('true', 'b')", "true", "'true'"),
		{"set('a', 'b')", "[b, a]", `"a,b"`, "'a,b'"},
		same("varchar(2)", "abc", "!too long"),
		same("char(5)", "01067", "'01067'"),
		{"text", `"a\\b\0😀"`, "", `'a\\b\0😀'`},
		same("text CHARACTER SET latin1", "ж", "!Incorrect string"),
		{"varbinary(4)", "0x00ff", "", "X'00ff'"},
		same("blob", "hi", "'hi'"),
		{"point", "0x000000000101000000000000000000F03F0000000000000040", "", "POINT(1, 2)"},
		{"json", "{a: [1, x]}", `"{""a"":[1,""x""]}"`, `'{"a":[1,"x"]}'`},
	})
}
