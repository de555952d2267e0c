-- Type-checks every PL/pgSQL routine, a trigger function once for each table that uses it.
SET search_path = instruction_private, public;

SELECT format('%s:%s: %s: %s', p.oid::regprocedure, c.lineno, c.level, c.message)
FROM pg_proc AS p
JOIN pg_depend AS d ON (d.classid, d.objid, d.deptype) = (p.tableoid, p.oid, 'e')
JOIN pg_extension AS e ON e.oid = d.refobjid AND e.extname = 'instruction'
LEFT JOIN (SELECT DISTINCT tgfoid, tgrelid, tgnewtable FROM pg_trigger) AS t ON t.tgfoid = p.oid,
     plpgsql_check_function_tb(p.oid, coalesce(t.tgrelid, 0), newtable => t.tgnewtable,
                               fatal_errors => false, extra_warnings => false) AS c
WHERE p.prolang = (SELECT oid FROM pg_language WHERE lanname = 'plpgsql')
ORDER BY 1;

-- An install script skips the check of SQL function bodies.
SELECT fmgr_sql_validator(p.oid) FROM pg_proc AS p
WHERE p.pronamespace = 'instruction_private'::regnamespace
  AND p.prolang = (SELECT oid FROM pg_language WHERE lanname = 'sql') \g /dev/null
