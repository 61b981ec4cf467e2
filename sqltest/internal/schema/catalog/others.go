package catalog

import (
	"slices"
	"strings"
)

// addOthers runs queries whose columns are the key of a table, if there is one, a name and a definition.
func (r *reader) addOthers(queries ...string) {
	for _, sql := range queries {
		for _, row := range r.rows(sql) {
			r.Others = append(r.Others, Other{Table: r.tables[row[0]], Name: row[1], Definition: row[2]})
		}
	}
	slices.SortFunc(r.Others, func(a, b Other) int { return strings.Compare(a.Name, b.Name) })
}

// postgresOthers leaves out what extensions have brought, and whatever has its default.
const postgresOthers = `WITH
	members AS MATERIALIZED (SELECT objid FROM pg_catalog.pg_depend WHERE refclassid = 'pg_catalog.pg_extension'::regclass AND deptype = 'e'),
	owned (class, id, owner, kind, acl) AS (
		SELECT tableoid, oid, relowner, 's'::"char", CASE relkind WHEN 'S' THEN relacl END FROM pg_catalog.pg_class
			WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND relpersistence <> 't'
		UNION ALL SELECT tableoid, oid, proowner, 'f', proacl FROM pg_catalog.pg_proc WHERE oid >= 16384
		UNION ALL SELECT tableoid, oid, typowner, 'T', typacl FROM pg_catalog.pg_type WHERE oid >= 16384 AND typacl IS NOT NULL
		UNION ALL SELECT tableoid, oid, nspowner, 'n', nspacl FROM pg_catalog.pg_namespace n WHERE ` + inUserSchema + `),
	others (class, id, part, aspect, definition) AS (
		SELECT tableoid, oid, 0, '', '' FROM pg_catalog.pg_namespace n WHERE ` + inUserSchema + `
		UNION ALL SELECT classoid, objoid, objsubid, 'comment on the ', description FROM pg_catalog.pg_description
			WHERE objoid >= 16384 AND classoid <> 'pg_catalog.pg_extension'::regclass
		UNION ALL SELECT class, id, 0, 'owner of the ', owner::regrole::text FROM owned
			WHERE id >= 16384 AND owner <> (SELECT oid FROM pg_catalog.pg_roles WHERE rolname = current_user)
		UNION ALL SELECT class, id, 0, 'list of grants on the ', COALESCE((
				SELECT string_agg(concat(privilege_type, ' TO ', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
					CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END), ', ' ORDER BY grantee::regrole::text, privilege_type)
				FROM aclexplode(NULLIF(acl, '{}')) WHERE grantee <> owner), 'none')
			FROM owned WHERE NOT (acl @> acldefault(kind, owner) AND acl <@ acldefault(kind, owner))
		UNION ALL SELECT tableoid, oid, 0, '', (SELECT string_agg(item::text, ', ' ORDER BY item::text) FROM unnest(defaclacl) AS item)
			FROM pg_catalog.pg_default_acl
		UNION ALL SELECT tableoid, oid, 0, 'list of options of the ', concat_ws(', ',
				(SELECT string_agg(option, ', ' ORDER BY option) FROM unnest(reloptions) AS option),
				CASE relpersistence WHEN 'u' THEN 'UNLOGGED' END,
				CASE WHEN relkind IN ('r', 'p') THEN 'REPLICA IDENTITY ' || CASE relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING' WHEN 'i' THEN 'USING INDEX' END END)
			FROM pg_catalog.pg_class WHERE oid >= 16384 AND (relkind IN ('r', 'p', 'v', 'm') OR oid IN (SELECT conindid FROM pg_catalog.pg_constraint))
				AND (reloptions IS NOT NULL OR relpersistence = 'u' OR relkind IN ('r', 'p') AND relreplident <> 'd')
		UNION ALL SELECT 'pg_catalog.pg_class'::regclass, attrelid, attnum, 'list of options of the ', concat_ws(', ', 'STATISTICS ' || NULLIF(attstattarget, -1),
				'STORAGE ' || CASE attstorage WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' ELSE 'EXTENDED' END, (SELECT string_agg(o, ', ') FROM unnest(attoptions) o WHERE o LIKE 'n_distinct%'))
			FROM pg_catalog.pg_attribute WHERE attrelid >= 16384 AND attnum > 0 AND NOT attisdropped AND (attstattarget >= 0 OR attoptions::text LIKE '%n_distinct%'
				OR attlen < 0 AND attstorage <> (SELECT typstorage FROM pg_catalog.pg_type WHERE oid = atttypid))
				AND (SELECT relkind FROM pg_catalog.pg_class WHERE oid = attrelid) IN ('r', 'p', 'm')
		UNION ALL SELECT tableoid, oid, 0, 'action of the ', action
			FROM pg_catalog.pg_constraint, substring(pg_get_constraintdef(oid) FROM 'ON DELETE SET \w+ \(.*\)') AS action WHERE confdeltype IN ('n', 'd') AND action IS NOT NULL
		UNION ALL SELECT c.tableoid, c.oid, 0, 'parent of the ', string_agg(inhparent::regclass::text, ', ' ORDER BY inhseqno)
			FROM pg_catalog.pg_inherits JOIN pg_catalog.pg_class c ON c.oid = inhrelid WHERE NOT c.relispartition GROUP BY 1, 2
		UNION ALL SELECT classid, objid, 0, 'column that owns the ', (pg_identify_object(refclassid, refobjid, refobjsubid)).identity
			FROM pg_catalog.pg_depend WHERE classid = 'pg_catalog.pg_class'::regclass AND refclassid = classid AND deptype = 'a'
				AND objid = ANY (ARRAY(SELECT seqrelid FROM pg_catalog.pg_sequence))
		UNION ALL SELECT tableoid, oid, 0, 'mode of the ', CASE tgenabled WHEN 'A' THEN 'ENABLE ALWAYS' ELSE 'ENABLE REPLICA' END
			FROM pg_catalog.pg_trigger WHERE tgenabled IN ('A', 'R') AND NOT tgisinternal
		UNION ALL SELECT tableoid, oid, 0, '', pg_get_ruledef(oid) FROM pg_catalog.pg_rewrite WHERE oid >= 16384 AND rulename <> '_RETURN'
		UNION ALL SELECT tableoid, oid, 0, '', pg_get_statisticsobjdef(oid) FROM pg_catalog.pg_statistic_ext
		UNION ALL SELECT tableoid, oid, 0, '', concat('ON ', evtevent, ' ', evttags, ' EXECUTE ', evtfoid::regproc) FROM pg_catalog.pg_event_trigger
		UNION ALL SELECT tableoid, oid, 0, '', oprcode::text FROM pg_catalog.pg_operator WHERE oid >= 16384
		UNION ALL SELECT tableoid, oid, 0, '', '' FROM pg_catalog.pg_cast WHERE oid >= 16384
		UNION ALL SELECT tableoid, oid, 0, '', '' FROM pg_catalog.pg_collation WHERE oid >= 16384
		UNION ALL SELECT tableoid, oid, 0, '', '' FROM pg_catalog.pg_ts_config WHERE oid >= 16384
		UNION ALL SELECT tableoid, oid, 0, '', '' FROM pg_catalog.pg_foreign_server
		UNION ALL SELECT tableoid, oid, 0, '', '' FROM pg_catalog.pg_publication
		UNION ALL SELECT tableoid, oid, 0, '', '' FROM pg_catalog.pg_publication_rel)
	SELECT id, concat(aspect, o.type, ' ', o.identity), definition FROM others, pg_identify_object(class, id, part) AS o
	WHERE id NOT IN (SELECT objid FROM members)`

func (p *postgresReader) readOthers() {
	p.addOthers(postgresOthers, `SELECT '', concat('setting ', split_part(setting, '=', 1), ' of the database', ' for ' || NULLIF(setrole, 0)::regrole::text), setting
		FROM pg_catalog.pg_db_role_setting, unnest(setconfig) AS setting WHERE setdatabase = (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database())`)
}

func (m *mysqlReader) readOthers() {
	m.addOthers(
		`SELECT table_name, CONCAT('list of options of the table ', table_name), CONCAT_WS(' ', CONCAT('ENGINE=', engine), CONCAT('COLLATE=', table_collation),
				NULLIF(create_options, ''), CONCAT('COMMENT ', QUOTE(NULLIF(table_comment, ''))))
			FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED')`+m.isNamed(),
		`SELECT table_name, CONCAT('list of options of the column ', table_name, '.', column_name), CONCAT_WS(' ', IF(extra LIKE '%INVISIBLE%', 'INVISIBLE', NULL),
				IF(extra LIKE '%STORED%', 'STORED', NULL), CONCAT('COMMENT ', QUOTE(NULLIF(column_comment, ''))))
			FROM information_schema.columns WHERE table_schema = DATABASE() AND (column_comment <> '' OR extra LIKE '%INVISIBLE%' OR extra LIKE '%STORED%')`+m.isNamed(),
		`SELECT table_name, CONCAT('list of options of the view ', table_name), CONCAT('SQL SECURITY ', security_type, ', CHECK OPTION ', check_option)
			FROM information_schema.views WHERE table_schema = DATABASE()`+m.isNamed(),
		`SELECT '', CONCAT('list of options of the ', LOWER(routine_type), ' ', routine_name),
				CONCAT_WS(', ', CONCAT('SQL SECURITY ', security_type), sql_data_access, IF(is_deterministic = 'YES', 'DETERMINISTIC', NULL))
			FROM information_schema.routines WHERE routine_schema = DATABASE()`,
		`SELECT '', 'collation of the database', default_collation_name FROM information_schema.schemata WHERE schema_name = DATABASE()`,
		`SELECT '', CONCAT('event ', event_name), CONCAT_WS(' ', 'EVERY', interval_value, interval_field, 'DO', event_definition)
			FROM information_schema.events WHERE event_schema = DATABASE()`,
	)
}

// readOthers finds what only the statement that made a table says.
func (s *sqliteReader) readOthers() {
	for _, t := range s.Tables {
		if t.Kind != Ordinary {
			continue
		}
		body, after := s.clause(t.Definition).group(0)
		var options []string
		for _, option := range after.items() {
			options = append(options, strings.ToUpper(option.text()))
		}
		for i := range body.Tokens {
			switch {
			case body.Is(i, "autoincrement"):
				options = append(options, "AUTOINCREMENT")
			case body.Is(i, "stored") && body.Is(i-1, ")"):
				options = append(options, "a STORED column")
			case body.Phrase(i, "on conflict") != "":
				options = append(options, strings.ToUpper(body.Text(i, i+2)))
			}
		}
		if options != nil {
			slices.Sort(options)
			s.Others = append(s.Others, Other{Table: t, Name: "list of options of the table " + t.Name, Definition: strings.Join(options, ", ")})
		}
	}
}
