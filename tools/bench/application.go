//go:build unix

package main

import (
	"fmt"
	"slices"
	"strings"
)

// applicationTables come in pairs: each second one refers to the one before.
const applicationTables = 40

// applicationSchema returns migrations as applications have them. key and moment are the dialect's types.
func applicationSchema(tables int, key, moment string) string {
	var sql strings.Builder
	for t := 0; t < tables; t += 2 {
		fmt.Fprintf(&sql, `CREATE TABLE t%[1]d (id %[3]s PRIMARY KEY, name varchar(80) NOT NULL UNIQUE, created %[4]s NOT NULL DEFAULT now());
CREATE TABLE t%[2]d (id %[3]s PRIMARY KEY, owner int NOT NULL, note text, n int NOT NULL, created %[4]s NOT NULL DEFAULT now(),
	FOREIGN KEY (owner) REFERENCES t%[1]d (id));
`, t, t+1, key, moment)
	}
	return sql.String()
}

var (
	postgresSchema = applicationSchema(applicationTables, "serial", "timestamptz")
	mysqlSchema    = applicationSchema(applicationTables, "int AUTO_INCREMENT", "datetime")
)

// notifyingTriggers returns a trigger for each table of postgresSchema.
func notifyingTriggers() string {
	sql := "CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_notify('changes', TG_TABLE_NAME); RETURN NULL; END $$;\n"
	for t := range applicationTables {
		sql += fmt.Sprintf("CREATE TRIGGER tell AFTER INSERT OR UPDATE ON t%d FOR EACH ROW EXECUTE FUNCTION tell();\n", t)
	}
	return sql
}

// applicationCase is a seed, an insert, an update and a read. {a} and {b} are a pair
// of tables, and {i} the case's number. It gives applicationResult only if it is isolated.
var applicationCase = []string{
	"INSERT INTO {a} (name) VALUES ('seed {i}')",
	"INSERT INTO {b} (owner, note, n) VALUES (1, 'new', 1)",
	"UPDATE {b} SET n = n + 1 WHERE owner = 1",
	"SELECT concat(count(*), ' ', max(b.id), ' ', sum(n)) FROM {b} b JOIN {a} a ON a.id = b.owner",
}

const applicationResult = "1 1 2"

func applicationStatements(i int) []string {
	pair := 2 * i % applicationTables
	names := strings.NewReplacer("{a}", fmt.Sprint("t", pair), "{b}", fmt.Sprint("t", pair+1), "{i}", fmt.Sprint(i))
	statements := make([]string, len(applicationCase))
	for n, sql := range applicationCase {
		statements[n] = names.Replace(sql)
	}
	return statements
}

// applicationSuite returns n cases, each with a seed of its own.
func applicationSuite(engine, schema string, n int) map[string]string {
	var text strings.Builder
	fmt.Fprintf(&text, "@database :%s:\n@migrations migrations\n", engine)
	for i := range n {
		sql := applicationStatements(i)
		fmt.Fprintf(&text, "setup s%d { %s }\n@setup s%[1]d test c%[1]d { %[3]s } expect { %[4]s }\n", i, sql[0], strings.Join(sql[1:], "; "), applicationResult)
	}
	return map[string]string{"a.sqltest": text.String(), "migrations/1.sql": schema}
}

// applicationScript has the statements of a case on each line, and then its result, for the Go tests.
// Each case starts with the statements in first.
func applicationScript(n int, first ...string) string {
	var text strings.Builder
	for i := range n {
		line := slices.Concat(first, applicationStatements(i), []string{applicationResult})
		text.WriteString(strings.Join(line, ";") + "\n")
	}
	return text.String()
}
