package catalog

import (
	"slices"
	"strings"
	"unicode"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// The queries for MariaDB join nothing: it fills a table of information_schema
// by opening tables, and would open those of every database for a join.
type mysqlReader struct {
	*reader
	isMariaDB bool
	// sequences are MariaDB's, which it lists among the tables.
	sequences []*Sequence
}

func mysqlSteps(r *reader) []step {
	m := &mysqlReader{reader: r}
	return []step{
		{always, m.readTables},
		{Columns, m.readColumns},
		{Indexes, m.readIndexes},
		{ForeignKeys, m.readForeignKeys},
		{Checks, m.readChecks},
		{Sequences, m.readSequences},
		{Partitions, m.readPartitions},
		{Views, m.readViews},
		{Triggers, m.readTriggers},
		{Routines, m.readRoutines},
		{Others, m.readOthers},
	}
}

// isNamed is a further condition, which spares the server opening the tables that were not asked for.
func (m *mysqlReader) isNamed() string {
	var literals []string
	for _, name := range m.names {
		// The catalog's character set lacks some characters, and to compare with those is an error.
		if strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII }) {
			return ""
		}
		literals = append(literals, sqltext.QuoteString(m.dialect, strings.ToLower(name)))
	}
	if literals == nil {
		return ""
	}
	return " AND LOWER(table_name) IN (" + strings.Join(literals, ", ") + ")"
}

func (m *mysqlReader) readTables() {
	for _, row := range m.rows(`SELECT table_name, table_type, VERSION() LIKE '%MariaDB%' FROM information_schema.tables
		WHERE table_schema = DATABASE() AND table_type <> 'TEMPORARY'` + m.isNamed() + ` ORDER BY CAST(table_name AS BINARY)`) {
		m.scan(row[2:], &m.isMariaDB)
		switch name := m.object("", row[0]); row[1] {
		case "SEQUENCE":
			m.sequences = append(m.sequences, &Sequence{Object: name})
			m.addTable(row[0], &Table{Object: name, Kind: Internal, Visible: true})
		case "VIEW":
			m.addTable(row[0], &Table{Object: name, Kind: View, Visible: true})
		default:
			m.addTable(row[0], &Table{Object: name, Visible: true})
		}
	}
}

func (m *mysqlReader) readColumns() {
	m.eachTableRow(`SELECT table_name, column_type, data_type, extra, generation_expression, column_default, column_default IS NOT NULL,
			column_name, is_nullable = 'NO', character_set_name, collation_name
		FROM information_schema.columns WHERE table_schema = DATABASE()`+m.isNamed()+` ORDER BY ordinal_position`, func(t *Table, row []string) {
		c, extra := &Column{Type: m.typeOf(row[0], row[1]), Generated: m.expression(row[3])}, strings.ToLower(row[2])
		var hasDefault bool
		m.scan(row[5:], &hasDefault, &c.Name, &c.NotNull, &c.Charset, &c.Collation)
		if hasDefault {
			c.Default = m.defaultOf(c.Type, row[4], extra)
		}
		if strings.Contains(extra, "auto_increment") {
			c.Identity = ByDefault
		}
		if _, after, found := strings.Cut(extra, "on update "); found {
			c.OnUpdate = strings.TrimSuffix(strings.Fields(after)[0], ",")
		}
		t.Columns = append(t.Columns, c)
	})
}

func (m *mysqlReader) typeOf(declared, name string) Type {
	if name != "enum" && name != "set" {
		t := builtinType(declared)
		t.Name, t.Unsigned = name, strings.Contains(declared, " unsigned")
		if strings.HasSuffix(name, "int") {
			t.Size = 0 // a width for display, which limits nothing
		}
		return t
	}
	t := Type{Declared: declared, Name: name}
	labels, _ := m.clause(declared).group(0)
	for _, label := range labels.items() {
		t.Labels = append(t.Labels, label.Name(0))
	}
	return t
}

var mysqlEscapes = strings.NewReplacer(`\\`, `\`, `\'`, `'`)

// expression undoes the escapes that MySQL adds to one, as if it stood in a string.
func (m *mysqlReader) expression(text string) string {
	if m.isMariaDB {
		return text
	}
	return mysqlEscapes.Replace(text)
}

// defaultOf returns SQL. MariaDB gives that, and MySQL gives a constant without its quotes.
func (m *mysqlReader) defaultOf(t Type, text, extra string) string {
	switch {
	case m.isMariaDB && text == "NULL":
		return ""
	case m.isMariaDB, strings.Contains(extra, "default_generated"), t.Name == "bit", strings.HasSuffix(t.Name, "binary") && text != "":
		return m.expression(text)
	}
	return sqltext.QuoteString(m.dialect, text)
}

func (m *mysqlReader) readIndexes() {
	if len(m.Tables) == 0 {
		return // and so it is not known which server this is
	}
	expression := "expression"
	if m.isMariaDB {
		expression = "NULL"
	}
	m.eachTableRow(`SELECT table_name, index_name, non_unique = 0, LOWER(index_type), column_name, `+expression+`, sub_part, collation = 'D'
		FROM information_schema.statistics WHERE table_schema = DATABASE() ORDER BY seq_in_index`, func(t *Table, row []string) {
		at := slices.IndexFunc(t.Indexes, func(index *Index) bool { return index.Name == row[0] })
		if at < 0 {
			at, t.Indexes = len(t.Indexes), append(t.Indexes, &Index{Name: row[0], Primary: row[0] == "PRIMARY"})
		}
		index := t.Indexes[at]
		var term Term
		var prefix string
		var descends bool
		m.scan(row[1:], &index.Unique, &index.Method, &term.Column, &term.SQL, &prefix, &descends)
		term.SQL = m.expression(term.SQL)
		if term.Column != "" {
			term.SQL = sqltext.QuoteName(m.dialect, term.Column)
		}
		if prefix != "" {
			term.SQL += "(" + prefix + ")"
		}
		if descends {
			term.SQL += " DESC"
		}
		index.Terms = append(index.Terms, term)
	})
}

func (m *mysqlReader) readForeignKeys() {
	type tableKey struct {
		table *Table
		name  string
	}
	keys := map[tableKey]*ForeignKey{}
	m.eachTableRow(`SELECT table_name, constraint_name, delete_rule, update_rule
		FROM information_schema.referential_constraints WHERE constraint_schema = DATABASE()`, func(t *Table, row []string) {
		key := &ForeignKey{Table: t}
		m.scan(row, &key.Name, &key.OnDelete, &key.OnUpdate)
		keys[tableKey{t, key.Name}], t.ForeignKeys = key, append(t.ForeignKeys, key)
	})
	if len(keys) == 0 {
		return
	}
	// Only here does MariaDB name the parent to a user whose rights are on the database, as a migration's are.
	m.eachTableRow(`SELECT table_name, constraint_name, column_name, referenced_column_name, referenced_table_name, referenced_table_schema = DATABASE()
		FROM information_schema.key_column_usage WHERE table_schema = DATABASE() AND referenced_table_name IS NOT NULL ORDER BY ordinal_position`, func(t *Table, row []string) {
		if key := keys[tableKey{t, row[0]}]; key != nil {
			key.Columns, key.Targets = append(key.Columns, row[1]), append(key.Targets, row[2])
			var isHere bool
			if m.scan(row[3:], &key.ParentName, &isHere); isHere {
				key.Parent = m.tables[key.ParentName]
			}
		}
	})
}

func (m *mysqlReader) readChecks() {
	if len(m.Tables) == 0 {
		return
	}
	// On MySQL the name of a check is unique in the database, and its row does not name the table.
	query := `SELECT t.table_name, c.constraint_name, c.check_clause FROM information_schema.check_constraints c
		JOIN information_schema.table_constraints t USING (constraint_schema, constraint_name)
		WHERE constraint_schema = DATABASE() AND t.constraint_type = 'CHECK' AND t.enforced = 'YES'`
	if m.isMariaDB {
		query = `SELECT table_name, constraint_name, check_clause FROM information_schema.check_constraints WHERE constraint_schema = DATABASE()`
	}
	m.eachTableRow(query, func(t *Table, row []string) {
		t.Checks = append(t.Checks, m.clause(m.expression(row[1])).check(t, row[0]))
	})
}

func (m *mysqlReader) readSequences() {
	if len(m.sequences) == 0 {
		return
	}
	byName := map[string]*Sequence{}
	var selects []string
	for _, s := range m.sequences {
		byName[s.Name] = s
		selects = append(selects, "SELECT start_value, increment, minimum_value, maximum_value, cache_size, cycle_option FROM "+s.SQL)
	}
	for i, row := range m.rows(strings.Join(selects, " UNION ALL ")) {
		s := m.sequences[i]
		m.scan(row, &s.Start, &s.Increment, &s.Min, &s.Max, &s.Cache, &s.Cycles)
	}
	m.Sequences = m.sequences
	for _, t := range m.Tables {
		for _, c := range t.Columns {
			expression := m.clause(c.Default)
			for i := range expression.Tokens {
				// The server prints nextval(`database`.`name`).
				if s := byName[expression.Name(i+4)]; s != nil && expression.Is(i, "nextval") {
					c.Sequences = append(c.Sequences, s)
				}
			}
		}
	}
}

func (m *mysqlReader) readPartitions() {
	m.eachTableRow(`SELECT table_name, partition_name, partition_method, partition_expression, partition_description FROM information_schema.partitions
		WHERE table_schema = DATABASE() AND partition_name IS NOT NULL AND COALESCE(subpartition_ordinal_position, 1) = 1
		ORDER BY partition_ordinal_position`, func(t *Table, row []string) {
		if t.Partitioning == nil {
			t.Partitioning = &Partitioning{Method: row[1], Key: m.clause(row[2]).partitionKey(t)}
		}
		partition := Partition{Name: row[0]}
		switch {
		case row[3] == "DEFAULT":
			partition.Bound = row[3]
		case strings.HasPrefix(row[1], "RANGE"):
			partition.Bound = "VALUES LESS THAN (" + row[3] + ")"
		case strings.HasPrefix(row[1], "LIST"):
			partition.Bound = "VALUES IN (" + row[3] + ")"
		}
		t.Partitioning.Partitions = append(t.Partitioning.Partitions, partition)
	})
}

// readViews takes the database's name out of each definition, so that those of two databases compare.
func (m *mysqlReader) readViews() {
	m.eachTableRow(`SELECT table_name, view_definition, table_schema FROM information_schema.views WHERE table_schema = DATABASE()`,
		func(t *Table, row []string) {
			t.Definition = strings.ReplaceAll(row[0], sqltext.QuoteName(m.dialect, row[1])+".", "")
		})
}

func (m *mysqlReader) readTriggers() {
	m.eachTableRow(`SELECT event_object_table, trigger_name, action_timing, event_manipulation, action_statement FROM information_schema.triggers
		WHERE event_object_schema = DATABASE() ORDER BY trigger_name`, func(t *Table, row []string) {
		t.Triggers = append(t.Triggers, Trigger{Name: row[0], Definition: row[1] + " " + row[2] + " FOR EACH ROW " + row[3]})
	})
}

func (m *mysqlReader) readRoutines() {
	arguments := map[[2]string][]string{}
	for _, row := range m.rows(`SELECT specific_name, routine_type, parameter_mode, parameter_name, dtd_identifier FROM information_schema.parameters
		WHERE specific_schema = DATABASE() AND ordinal_position > 0 ORDER BY ordinal_position`) {
		arguments[[2]string(row)] = append(arguments[[2]string(row)], strings.Join(row[2:], " "))
	}
	for _, row := range m.rows(`SELECT routine_name, routine_type, dtd_identifier, routine_definition FROM information_schema.routines
		WHERE routine_schema = DATABASE() ORDER BY 1, 2`) {
		routine := &Routine{Object: m.object("", row[0]), Arguments: strings.Join(arguments[[2]string(row)], ", ")}
		m.scan(row[1:], &routine.Kind, &routine.Returns, &routine.Definition)
		m.Routines = append(m.Routines, routine)
	}
}
