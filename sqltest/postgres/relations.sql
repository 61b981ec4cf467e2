-- Each relation whose counters are watched: the catalogs, and all that the user can write to.
-- For a table there follow its size, its columns, and why its rows cannot be put back, if so.
SELECT c.oid, c.relkind, c.oid < 16384, format('%I.%I', n.nspname, c.relname), c.relfilenode, c.reltoastrelid,
       t.pages, t.toast_pages, a.columns, a.stored, t.obstacle,
       c.relallvisible > 0 AND c.relpages > 1 AS vacuumed, c.reltuples > 0 AS counted
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
LEFT JOIN LATERAL (
    SELECT pg_relation_size(c.oid) / current_setting('block_size')::int AS pages,
           coalesce(pg_relation_size(nullif(c.reltoastrelid, 0)), 0) / current_setting('block_size')::int AS toast_pages,
           CASE WHEN c.oid IN (SELECT tgrelid FROM pg_trigger WHERE tgenabled IN ('A', 'R')
                               UNION ALL SELECT ev_class FROM pg_rewrite WHERE ev_enabled IN ('A', 'R'))
                THEN 'has a trigger or a rule that fires on replicas'
                -- An extension may cache its tables, or act on writes to them, as TimescaleDB does.
                WHEN n.nspname LIKE '\_timescaledb%' OR c.relam <> 2
                     OR c.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'e')
                THEN 'belongs to an extension'
                WHEN current_setting('is_superuser')::bool THEN NULL
                WHEN NOT pg_has_role(c.relowner, 'USAGE') THEN 'belongs to another role'
                WHEN (c.relforcerowsecurity OR c.relhasrules) AND pg_relation_size(c.oid) > 0
                THEN 'has a rule or a policy that only a superuser can pass'
           END AS obstacle
    WHERE c.relkind IN ('r', 'm') AND c.oid >= 16384
    OFFSET 0 -- keeps the planner from taking each size again wherever it is used
) t ON true
LEFT JOIN LATERAL (
    SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FILTER (WHERE attgenerated = '') AS columns,
           -- To read a virtual column would compute it, which may fail.
           string_agg(CASE attgenerated WHEN 'v' THEN 'NULL' ELSE 't.' || quote_ident(attname) END, ', ' ORDER BY attnum) AS stored
    FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND t.pages > 0
) a ON true
WHERE NOT c.relisshared AND c.relpersistence <> 't'
  AND (c.relkind IN ('r', 'p', 'm', 'S') OR c.relkind = 't' AND c.oid >= 16384)
