-- What the server runs when a statement uses a name: the name, the SQL, whether
-- only a write runs it, and whether it is something that no SQL describes.
-- OIDs from 16384 on are the user's. The first word, CREATE, is cut from definitions.
SELECT p.proname::text,
       CASE WHEN p.prokind = 'a' THEN concat('string_agg from ', a.aggtransfn, ' ', a.aggfinalfn)
            WHEN l.lanname IN ('sql', 'plpgsql') THEN substr(pg_get_functiondef(p.oid), 7) END,
       false,
       l.lanname NOT IN ('sql', 'plpgsql') AND (l.lanname NOT IN ('c', 'internal') OR p.provolatile = 'v')
FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang LEFT JOIN pg_aggregate a ON a.aggfnoid = p.oid
WHERE p.oid >= 16384
UNION ALL -- Operators and casts run functions without naming them.
SELECT '', oprcode::text, false, false FROM pg_operator WHERE oid >= 16384
UNION ALL
SELECT '', castfunc::regproc::text, false, false FROM pg_cast WHERE oid >= 16384
UNION ALL
SELECT typname, concat(pg_get_expr(typdefaultbin, 0), ' ', typbasetype::regtype), false, false
FROM pg_type WHERE oid >= 16384 AND typtype = 'd'
UNION ALL
SELECT t.typname, pg_get_constraintdef(k.oid), false, false
FROM pg_constraint k JOIN pg_type t ON t.oid = k.contypid WHERE k.oid >= 16384
UNION ALL
SELECT c.relname, d.sql, d.on_write, d.opaque FROM pg_class c JOIN (
    SELECT ev_class, CASE WHEN ev_type = '1' THEN pg_get_viewdef(ev_class) ELSE substr(pg_get_ruledef(oid), 7) END, ev_type <> '1', false
    FROM pg_rewrite WHERE oid >= 16384
    UNION ALL
    SELECT adrelid, pg_get_expr(adbin, adrelid), true, false FROM pg_attrdef
    UNION ALL
    SELECT attrelid, atttypid::regtype::text, true, false FROM pg_attribute WHERE attrelid >= 16384 AND atttypid >= 16384
    UNION ALL
    SELECT conrelid, pg_get_constraintdef(oid), true, false FROM pg_constraint WHERE contype = 'c'
    UNION ALL -- A foreign key with an action writes to the table that refers.
    SELECT confrelid, conrelid::regclass::text, true, false FROM pg_constraint
    WHERE contype = 'f' AND (confupdtype NOT IN ('a', 'r') OR confdeltype NOT IN ('a', 'r'))
    UNION ALL -- Deferred constraints are triggers too, on both tables of a foreign key.
    SELECT tgrelid, CASE WHEN NOT tgisinternal THEN substr(pg_get_triggerdef(oid), 7) END, true, tginitdeferred FROM pg_trigger
    UNION ALL
    SELECT inhparent, inhrelid::regclass::text, false, false FROM pg_inherits
    UNION ALL
    SELECT polrelid, concat(pg_get_expr(polqual, polrelid), ' ', pg_get_expr(polwithcheck, polrelid)), false, false FROM pg_policy
    UNION ALL
    SELECT ftrelid, NULL, false, true FROM pg_foreign_table
) AS d (relation, sql, on_write, opaque) ON d.relation = c.oid
WHERE c.oid >= 16384
