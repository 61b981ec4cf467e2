package catalog

import (
	"cmp"
	"strings"
)

// The queries give OIDs and numbers of columns, which are joined here: after a migration the server has
// no statistics of its catalogs, and would join them in loops. OIDs from 16384 on are the user's.
type postgresReader struct {
	*reader
	// columns are keyed by their table and their number.
	columns map[postgresColumn]*Column
	// userTypes are keyed by the name that format_type gives.
	userTypes map[string]*UserType
}

type postgresColumn struct {
	table  *Table
	number string
}

func postgresSteps(r *reader) []step {
	p := &postgresReader{reader: r, columns: map[postgresColumn]*Column{}, userTypes: map[string]*UserType{}}
	return []step{
		{always, p.readTables},
		{Columns, p.readTypes},
		{Columns, p.readColumns},
		{Indexes, p.readIndexes},
		{ForeignKeys, p.readForeignKeys},
		{Checks, p.readChecks},
		{Sequences, p.readSequences},
		{Partitions, p.readPartitions},
		{Views, p.readViews},
		{Triggers, p.readTriggers},
		{Routines, p.readRoutines},
		{Access, p.readPolicies},
		{Access, p.readGrants},
		{Extensions, p.readExtensions},
		{Others, p.readOthers},
	}
}

// inUserSchema is a condition on pg_namespace n.
const inUserSchema = `n.nspname !~ '^pg_|^information_schema$'`

var postgresTableKinds = map[string]TableKind{"v": View, "m": MaterializedView, "f": Foreign}

func (p *postgresReader) readTables() {
	for _, row := range p.rows(`SELECT c.oid, n.nspname, c.relname, c.relkind, pg_table_is_visible(c.oid), c.relrowsecurity, c.relforcerowsecurity
		FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
		WHERE c.oid >= 16384 AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND ` + inUserSchema + ` ORDER BY 2, 3`) {
		t := &Table{Object: p.object(row[1], row[2]), Kind: postgresTableKinds[row[3]]}
		p.scan(row[4:], &t.Visible, &t.RowSecurity, &t.ForcesRowSecurity)
		p.addTable(row[0], t)
	}
}

var postgresTypeKinds = map[string]TypeKind{"e": Enum, "d": Domain, "c": Composite, "r": Range, "m": Range}

// readTypes leaves out arrays. The row type of a table is known to columns, but is not listed.
func (p *postgresReader) readTypes() {
	for _, row := range p.rows(`SELECT format_type(t.oid, NULL), n.nspname, t.typname, t.typtype, c.relkind <> 'c', t.typnotnull, pg_get_expr(t.typdefaultbin, 0),
			CASE t.typtype WHEN 'd' THEN format_type(t.typbasetype, t.typtypmod)
				WHEN 'r' THEN (SELECT format_type(rngsubtype, NULL) FROM pg_catalog.pg_range WHERE rngtypid = t.oid) END,
			CASE WHEN t.typtype = 'e' THEN (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_catalog.pg_enum WHERE enumtypid = t.oid) END,
			CASE WHEN c.relkind = 'c' THEN (SELECT json_agg(format('%I %s', attname, format_type(atttypid, atttypmod)) ORDER BY attnum)
				FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND NOT attisdropped) END,
			CASE WHEN t.typtype = 'd' THEN (
				SELECT json_agg(json_build_object('Name', conname, 'Expression', pg_get_expr(conbin, 0), 'NotValid', NOT convalidated) ORDER BY conname)
				FROM pg_catalog.pg_constraint WHERE contypid = t.oid AND contype = 'c') END
		FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace LEFT JOIN pg_catalog.pg_class c ON c.oid = t.typrelid
		WHERE t.oid >= 16384 AND (t.typcategory <> 'A' OR t.typtype = 'd') AND ` + inUserSchema + ` ORDER BY 2, 3`) {
		u := &UserType{Object: p.object(row[1], row[2]), Kind: postgresTypeKinds[row[3]]}
		var isTable bool
		p.scan(row[4:], &isTable, &u.NotNull, &u.Default, &u.Under, &u.Labels, &u.Fields, &u.Checks)
		p.userTypes[row[0]] = u
		if !isTable {
			p.UserTypes = append(p.UserTypes, u)
		}
	}
}

func (p *postgresReader) typeOf(declared string) Type {
	if name, isArray := strings.CutSuffix(declared, "[]"); isArray {
		element := p.typeOf(name)
		return Type{Declared: declared, Name: element.Name + "[]", Element: &element}
	}
	t := builtinType(declared)
	// The type of an extension may have sizes too, as vector(3).
	u := cmp.Or(p.userTypes[declared], p.userTypes[t.Name])
	switch {
	case u == nil:
	case u.Kind == Domain:
		t = p.typeOf(u.Under)
		t.Declared, t.Domains = declared, append([]*UserType{u}, t.Domains...)
	default:
		t.Name, t.User, t.Labels = u.Name, u, u.Labels
	}
	return t
}

var postgresIdentities = map[string]Identity{"d": ByDefault, "a": Always}

func (p *postgresReader) readColumns() {
	p.eachTableRow(`SELECT a.attrelid, a.attnum, format_type(a.atttypid, a.atttypmod), a.attidentity, a.attname, a.attnotnull, a.attgenerated <> '',
			CASE WHEN a.atthasdef THEN (SELECT pg_get_expr(adbin, adrelid) FROM pg_catalog.pg_attrdef WHERE adrelid = a.attrelid AND adnum = a.attnum) END,
			CASE WHEN a.attcollation NOT IN (0, 100) THEN a.attcollation::regcollation::text END -- 100 is the default
		FROM pg_catalog.pg_attribute a
		WHERE a.attrelid >= 16384 AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attrelid, a.attnum`, func(t *Table, row []string) {
		c := &Column{Type: p.typeOf(row[1]), Identity: postgresIdentities[row[2]]}
		var isGenerated bool
		p.scan(row[3:], &c.Name, &c.NotNull, &isGenerated, &c.Default, &c.Collation)
		if isGenerated {
			c.Generated, c.Default = c.Default, ""
		}
		t.Columns = append(t.Columns, c)
		p.columns[postgresColumn{t, row[0]}] = c
	})
}

// columnNames reads numbers that are parted by spaces. The 0 of an expression gives "".
func (p *postgresReader) columnNames(t *Table, numbers string) []string {
	var names []string
	for number := range strings.FieldsSeq(numbers) {
		c := cmp.Or(p.columns[postgresColumn{t, number}], &Column{})
		names = append(names, c.Name)
	}
	return names
}

func (p *postgresReader) readIndexes() {
	constraints := map[string][]string{}
	for _, row := range p.rows(`SELECT conindid, pg_get_constraintdef(oid), condeferrable, condeferred
		FROM pg_catalog.pg_constraint WHERE conrelid >= 16384 AND contype IN ('p', 'u', 'x')`) {
		constraints[row[0]] = row[1:]
	}
	p.eachTableRow(`SELECT i.indrelid, i.indexrelid, i.indkey::text, (SELECT relname FROM pg_catalog.pg_class WHERE oid = i.indexrelid),
			pg_get_indexdef(i.indexrelid), i.indisunique, i.indisprimary, i.indisexclusion, NOT i.indisvalid, pg_get_expr(i.indpred, i.indrelid)
		FROM pg_catalog.pg_index i WHERE i.indrelid >= 16384`, func(t *Table, row []string) {
		index := &Index{}
		p.scan(row[2:], &index.Name, &index.Definition, &index.Unique, &index.Primary, &index.Exclusion, &index.Invalid, &index.Where)
		definition := p.clause(index.Definition)
		using := definition.Find(0, "using")
		terms, options := definition.group(using)
		// The column that tells this is missing before version 15.
		index.NullsEqual = options.Is(options.FindOutside(0, "nulls", "where"), "nulls")
		index.Method = definition.Name(using + 1)
		// The names go on with those of INCLUDE.
		names := p.columnNames(t, row[1])
		for i, term := range terms.items() {
			index.Terms = append(index.Terms, Term{Column: names[i], SQL: term.text()})
		}
		if constraint := constraints[row[0]]; constraint != nil {
			p.scan(constraint, &index.Definition, &index.Deferrable, &index.Deferred)
		}
		t.Indexes = append(t.Indexes, index)
	})
}

var postgresActions = map[string]string{"a": "NO ACTION", "r": "RESTRICT", "c": "CASCADE", "n": "SET NULL", "d": "SET DEFAULT"}

// readForeignKeys leaves out the copies of a key that the server makes for each partition.
func (p *postgresReader) readForeignKeys() {
	p.eachTableRow(`SELECT conrelid, confrelid, array_to_string(conkey, ' '), array_to_string(confkey, ' '), confdeltype, confupdtype,
			conname, condeferrable, condeferred, confmatchtype = 'f', NOT convalidated, (SELECT relname FROM pg_catalog.pg_class WHERE oid = confrelid)
		FROM pg_catalog.pg_constraint WHERE contype = 'f' AND conparentid = 0`, func(t *Table, row []string) {
		key := &ForeignKey{Table: t, Parent: p.tables[row[0]], OnDelete: postgresActions[row[3]], OnUpdate: postgresActions[row[4]]}
		key.Columns, key.Targets = p.columnNames(t, row[1]), p.columnNames(key.Parent, row[2])
		p.scan(row[5:], &key.Name, &key.Deferrable, &key.Deferred, &key.MatchFull, &key.NotValid, &key.ParentName)
		t.ForeignKeys = append(t.ForeignKeys, key)
	})
}

func (p *postgresReader) readChecks() {
	p.eachTableRow(`SELECT conrelid, array_to_string(conkey, ' '), conname, pg_get_expr(conbin, conrelid), NOT convalidated
		FROM pg_catalog.pg_constraint WHERE conrelid >= 16384 AND contype = 'c'`, func(t *Table, row []string) {
		check := &Check{Columns: p.columnNames(t, row[0])}
		p.scan(row[1:], &check.Name, &check.Expression, &check.NotValid)
		t.Checks = append(t.Checks, check)
	})
}

func (p *postgresReader) readSequences() {
	byOID := map[string]*Sequence{}
	for _, row := range p.rows(`SELECT c.oid, n.nspname, c.relname, s.seqstart, s.seqincrement, s.seqmin, s.seqmax, s.seqcache, s.seqcycle
		FROM pg_catalog.pg_sequence s JOIN pg_catalog.pg_class c ON c.oid = s.seqrelid JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
		WHERE ` + inUserSchema + ` ORDER BY 2, 3`) {
		s := &Sequence{Object: p.object(row[1], row[2])}
		p.scan(row[3:], &s.Start, &s.Increment, &s.Min, &s.Max, &s.Cache, &s.Cycles)
		byOID[row[0]], p.Sequences = s, append(p.Sequences, s)
	}
	if len(byOID) == 0 {
		return
	}
	// An identity owns its sequence. The default of a column, or of its domain, depends on those that it names.
	p.eachTableRow(`SELECT refobjid, refobjsubid, objid FROM pg_catalog.pg_depend
			WHERE classid = 'pg_catalog.pg_class'::regclass AND refclassid = classid AND deptype = 'i' AND refobjsubid > 0
		UNION SELECT a.adrelid, a.adnum, d.refobjid FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_attrdef a ON a.oid = d.objid
			WHERE d.classid = 'pg_catalog.pg_attrdef'::regclass AND d.refclassid = 'pg_catalog.pg_class'::regclass AND d.refobjsubid = 0
		UNION SELECT a.attrelid, a.attnum, d.refobjid FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_attribute a ON a.atttypid = d.objid
			WHERE d.classid = 'pg_catalog.pg_type'::regclass AND d.refclassid = 'pg_catalog.pg_class'::regclass AND d.deptype = 'n'
				AND a.attrelid >= 16384 AND NOT a.atthasdef
		ORDER BY 3`, func(t *Table, row []string) {
		if c, s := p.columns[postgresColumn{t, row[0]}], byOID[row[1]]; c != nil && s != nil {
			c.Sequences = append(c.Sequences, s)
		}
	})
}

func (p *postgresReader) readPartitions() {
	p.eachTableRow(`SELECT partrelid, pg_get_partkeydef(partrelid) FROM pg_catalog.pg_partitioned_table`, func(t *Table, row []string) {
		definition := p.clause(row[0])
		key, _ := definition.group(0)
		t.Partitioning = &Partitioning{Method: definition.At(0).Text, Key: key.partitionKey(t)}
	})
	p.eachTableRow(`SELECT c.oid, (SELECT inhparent FROM pg_catalog.pg_inherits WHERE inhrelid = c.oid), pg_get_expr(c.relpartbound, c.oid)
		FROM pg_catalog.pg_class c WHERE c.relpartbound IS NOT NULL ORDER BY c.relname`, func(t *Table, row []string) {
		t.PartitionOf = p.tables[row[0]]
		if parent := t.PartitionOf; parent != nil && parent.Partitioning != nil {
			parent.Partitioning.Partitions = append(parent.Partitioning.Partitions, Partition{Name: t.Name, Table: t, Bound: row[1]})
		}
	})
}

func (p *postgresReader) readViews() {
	p.eachTableRow(`SELECT oid, pg_get_viewdef(oid) FROM pg_catalog.pg_class WHERE oid >= 16384 AND relkind IN ('v', 'm')`,
		func(t *Table, row []string) { t.Definition = strings.TrimSpace(row[0]) })
}

func (p *postgresReader) readTriggers() {
	p.eachTableRow(`SELECT tgrelid, tgname, pg_get_triggerdef(oid), tgenabled = 'D' FROM pg_catalog.pg_trigger WHERE NOT tgisinternal ORDER BY 2`,
		func(t *Table, row []string) {
			var trigger Trigger
			p.scan(row, &trigger.Name, &trigger.Definition, &trigger.Disabled)
			t.Triggers = append(t.Triggers, trigger)
		})
}

func (p *postgresReader) readRoutines() {
	for _, row := range p.rows(`SELECT n.nspname, p.proname, pg_get_function_identity_arguments(p.oid) COLLATE "C", pg_get_function_result(p.oid),
			CASE p.prokind WHEN 'p' THEN 'PROCEDURE' WHEN 'a' THEN 'AGGREGATE' ELSE 'FUNCTION' END,
			CASE WHEN p.prokind <> 'a' THEN pg_get_functiondef(p.oid) END
		FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
		WHERE p.oid >= 16384 AND ` + inUserSchema + ` AND NOT EXISTS (
			SELECT FROM pg_catalog.pg_depend WHERE classid = 'pg_catalog.pg_proc'::regclass AND objid = p.oid AND deptype IN ('e', 'i'))
		ORDER BY 1, 2, 3`) {
		routine := &Routine{Object: p.object(row[0], row[1])}
		p.scan(row[2:], &routine.Arguments, &routine.Returns, &routine.Kind, &routine.Definition)
		p.Routines = append(p.Routines, routine)
	}
}

var postgresCommands = map[string]string{"*": "ALL", "r": "SELECT", "a": "INSERT", "w": "UPDATE", "d": "DELETE"}

func (p *postgresReader) readPolicies() {
	p.eachTableRow(`SELECT p.polrelid, p.polcmd, p.polname, NOT p.polpermissive, pg_get_expr(p.polqual, p.polrelid), pg_get_expr(p.polwithcheck, p.polrelid),
			(SELECT json_agg(name ORDER BY name) FROM unnest(p.polroles) AS role, LATERAL (SELECT CASE role WHEN 0 THEN 'PUBLIC' ELSE role::regrole::text END) AS n (name)),
			CASE WHEN row_security_active(p.polrelid) THEN ''
				WHEN NOT c.relrowsecurity THEN 'row-level security is not enabled on it'
				WHEN r.rolsuper THEN format('%s is a superuser', r.rolname)
				WHEN r.rolbypassrls THEN format('%s has BYPASSRLS', r.rolname)
				ELSE format('%s owns it', r.rolname) END
		FROM pg_catalog.pg_policy p JOIN pg_catalog.pg_class c ON c.oid = p.polrelid JOIN pg_catalog.pg_roles r ON r.rolname = current_user
		ORDER BY p.polname`, func(t *Table, row []string) {
		policy := Policy{Command: postgresCommands[row[0]]}
		p.scan(row[1:], &policy.Name, &policy.Restrictive, &policy.Using, &policy.WithCheck, &policy.Roles, &t.Bypass)
		t.Policies = append(t.Policies, policy)
	})
}

func (p *postgresReader) readGrants() {
	p.eachTableRow(`SELECT c.oid, concat(g.privilege_type, acl.columns, ' TO ', CASE g.grantee WHEN 0 THEN 'PUBLIC' ELSE g.grantee::regrole::text END,
			CASE WHEN g.is_grantable THEN ' WITH GRANT OPTION' END) COLLATE "C"
		FROM (SELECT oid, '', relacl FROM pg_catalog.pg_class WHERE oid >= 16384 AND relacl IS NOT NULL
			UNION ALL SELECT attrelid, format(' (%I)', attname), attacl FROM pg_catalog.pg_attribute
				WHERE attrelid >= 16384 AND attacl IS NOT NULL AND NOT attisdropped
		) AS acl (oid, columns, items) JOIN pg_catalog.pg_class c USING (oid), aclexplode(acl.items) AS g
		WHERE g.grantee <> c.relowner ORDER BY 2`, func(t *Table, row []string) { t.Grants = append(t.Grants, row[0]) })
}

func (p *postgresReader) readExtensions() {
	for _, row := range p.rows(`SELECT extname, extversion FROM pg_catalog.pg_extension WHERE oid >= 16384 ORDER BY 1`) {
		p.Extensions = append(p.Extensions, Extension{Name: row[0], Version: row[1]})
	}
}
